// Config files as people write them: each gives what was meant, or a message that says what to write.
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { loadConfigFile } from '../../../server/config/file.js';
import { resolveConfig } from '../../../server/config/resolve.js';
import { framedBackend } from '../../support/backends.js';
import { failure, heard, sdk, startBridge } from '../../support/bridge.js';
import { tempFolder } from '../../support/cli.js';

const read = (yaml) => loadConfigFile(join(tempFolder({ 'a.yaml': yaml }), 'a.yaml'));
const load = async (yaml) => (await read(yaml)).config;
/** The option is on line 4. */
const inRoute = (line, upstream = '127.0.0.1:4001') => `routes:\n  r:\n    upstream: ${upstream}\n    ${line}\n`;
const atTop = (lines) => `${lines}\nroutes: {}\n`;
const ref = (inside) => `\${${inside}}`;

function setEnvironment(variables) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
}

describe('a pattern in slashes', () => {
  test('keeps streamed weights from becoming replies', async () => {
    const backend = await framedBackend((_text, reply) => reply('W 1 kg', 'S 2 kg'));
    const { options } = await read(inRoute('replies:\n      unsolicited: /^W /', backend.address));
    const client = await sdk(`${(await startBridge(options)).ws}/r`);
    const messages = heard(client);
    expect([await client.request('SI'), await messages.next()]).toEqual(['S 2 kg', 'W 1 kg']);
  });

  test.each([
    ['/^ok/i', 'OK', 'not ok', 0],
    ['/^a.b/g', 'a\nb', 'ab', 0],
    ['/kg$/', '1 kg', 'kg/', 0],
    ['/(^A|^B)/', 'B', 'CB', 0],
    ['/^a\\/b/', 'a/b', 'ab', 0],
    ['/OK/', 'a/OK/', 'OK', 1],
    ['/ok/i', '/ok/i', 'OK', 1],
    ['/US\\$/', '/US$/', 'US$', 1],
    ['/^a|b/ii', 'b/ii', 'a', 1],
    ['\\/OK\\/', '/OK/', 'OK', 0],
    ['^/1/', '/1/', '1', 0],
    ['/dev/null', '/dev/null', 'dev', 0],
  ])('%s matches %j and not %j, with %i warnings', async (pattern, yes, no, count) => {
    const { routes, warnings } = await load(inRoute(`closeOn: '${pattern}'`));
    const matches = [yes, yes, no].map((text) => routes.get('r').closeOn(Buffer.from(text)));
    expect([matches, warnings.length]).toEqual([[true, true, false], count]);
  });
});

describe('the environment', () => {
  const VARIABLES = { FG_SET: 'a\\n$&', FG_EMPTY: '' };

  test.each([
    ['$FG_SET', 'a\\n$&', 0],
    [ref('FG_SET:-dev'), 'a\\n$&', 0],
    [ref('FG_SET:?set it'), 'a\\n$&', 0],
    [ref('FG_UNSET:-dev'), 'dev', 0],
    [ref('FG_EMPTY:-dev'), 'dev', 0],
    [ref('toString:-dev'), 'dev', 0],
    [`${ref(`FG_UNSET:-${ref('FG_SET')}`)}-${ref('FG_UNSET:-')}`, 'a\\n$&-', 0],
    ['pa$FG_SET', 'pa$FG_SET', 0],
    ['$FG_UNSET', '$FG_UNSET', 1],
    ['%FG_SET%', '%FG_SET%', 1],
    [ref('FG_SET:dev'), ref('FG_SET:dev'), 1],
    [ref('FG_UNSET:?set it'), ref('FG_UNSET:?set it'), 1],
  ])('the token %s is %s, with %i warnings that do not quote it', async (written, token, count) => {
    setEnvironment(VARIABLES);
    const { auth, warnings } = await load(atTop(`auth: { tokens: ['${written}'] }`));
    expect([auth.tokens[0].token, warnings.length]).toEqual([token, count]);
    expect(warnings.join()).not.toContain('FG_');
  });

  test('every secret may be $NAME', async () => {
    const secret = 's/'.repeat(16);
    setEnvironment({ FG_SET: secret });
    const { auth, cluster } = await load(
      atTop(`auth: { tokens: [{ token: $FG_SET }], jwt: { secret: $FG_SET } }
cluster: { redis: 'redis://:$FG_SET@127.0.0.1', advertise: 'http://127.0.0.1:1', secret: $FG_SET }`),
    );
    const password = decodeURIComponent(new URL(cluster.redis).password);
    expect([auth.tokens[0].token, auth.jwt.key.secret, cluster.secret, password]).toEqual(Array(4).fill(secret));
  });

  test("a default works in any option, and its escapes are the file's own", async () => {
    const { routes } = await load(inRoute(`nak: ${ref('FG_UNSET:-\\r')}`, ref('FG_UNSET:-127.0.0.1:7')));
    expect(routes.get('r')).toMatchObject({ nak: Uint8Array.of(13), upstreams: [{ port: 7 }] });
  });

  test('$NAME in what is sent stays, and draws a warning only if it names a variable', async () => {
    setEnvironment(VARIABLES);
    const { routes, warnings } = await load(inRoute('nak: $FG_SET\n    handshake: [{ send: $GPGGA }]'));
    expect(Buffer.from(routes.get('r').nak).toString()).toBe('$FG_SET');
    expect(warnings).toEqual([expect.stringMatching(/:4: routes\.r\.nak: its \$NAME is sent as text/)]);
  });
});

describe('YAML', () => {
  test('a name that looks like a number keeps its spelling', async () => {
    const names = ['007', '7', '1e3', '0x10', 'null', 'True', 'x-ray'];
    const routes = names.map((name) => `  ${name}: { upstream: 'a:1' }\n`).join('');
    const config = await load(`defaultRoute: 007\nauth: { tokens: [{ token: t, routes: [007] }] }\nroutes:\n${routes}`);
    expect([...config.routes.keys()].sort()).toEqual(names.sort());
    expect(config).toMatchObject({ defaultRoute: '007', auth: { tokens: [{ routes: ['007'] }] }, warnings: [] });
  });

  test('an anchor under x- serves a thousand routes, and an x- key is otherwise ignored', async () => {
    const uses = Array.from({ length: 1000 }, (_, n) => `  r${n}: { <<: *base, <<: *more, upstream: 'a:${n + 1}' }\n`);
    const { routes } = await load(
      `x-unused: ${ref('FG_UNSET')}\nx-size: &size 9\nx-base: &base { maxFrameSize: *size }\nx-more: &more { framing: lf }\nroutes:\n${uses.join('')}`,
    );
    expect([routes.size, routes.get('r999')]).toMatchObject([1000, { maxFrameSize: 9, framingSpec: 'lf' }]);
  });

  test('aliases that multiply are refused', async () => {
    const levels = Array.from({ length: 12 }, (_, n) => `x-${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`);
    expect((await failure(load(atTop(`x-0: &a0 x\n${levels.join('\n')}`)))).message).toMatch(/aliases expand to over/);
  });
});

test.each([
  [inRoute('timeouts: { reply: 5 }'), /:4: routes\.r\.timeouts\.reply: .*5 ms; write 5s/],
  [inRoute("timeouts: { idle: '300' }"), /:4: routes\.r\.timeouts\.idle: .*write 300s/],
  [inRoute('handshake:\n      - send: a\n      - wait: 2'), /:6: routes\.r\.handshake\[1\]\.wait: .*write 2s/],
  [inRoute('handshake:\n      - expect: >'), /:5: routes\.r\.handshake\[0\]\.expect: is empty/],
  [inRoute('replies: { id: { request: (a), reply: /(a)/ } }'), /:4: routes\.r\.replies\.id\.reply: its slashes/],
  [inRoute('framing:'), /:4: routes\.r\.framing: has no value, so crlf is used/],
  [inRoute("framing: { type: delimiter, end: '0x03' }"), /:4: routes\.r\.framing\.end: .*hex:/],
  [inRoute('nak: NO<CR>'), /:4: routes\.r\.nak: .*\\r/],
  [inRoute('replies: { replaceIds: false }'), /:4: routes\.r\.replies\.replaceIds: has no effect/],
  [inRoute(`description: ${ref('env:HOME')}`), /:4: routes\.r\.description: .*not expanded/],
  [inRoute('', 'COM3:9600'), /:3: routes\.r\.upstream: .*ser2net/],
  [`x-a: &a\n  timeouts:\n    byte: 1\n${inRoute('<<: *a')}`, /:3: routes\.r\.timeouts\.byte: /],
  [atTop('shutdownTimeout: 10'), /:1: shutdownTimeout: .*write 10s/],
  [atTop('auth:\n  tokens:\n    - { token: t, routes: gone }'), /:3: auth\.tokens grants the route "gone"/],
  [atTop('auth:\n  jwt: { secret: short }'), /:2: auth\.jwt\.secret is short/],
])('%j loads, with a warning', async (yaml, warning) => {
  expect((await load(yaml)).warnings).toEqual([expect.stringMatching(warning)]);
});

test('plain durations draw no warning, and in code a warning has its path alone', () => {
  const timeouts = { reply: 500, byte: '5ms', stall: 'no', idle: 60_000 };
  const routes = { r: { upstream: 'a:1', timeouts, replies: { pause: 20 } } };
  expect(resolveConfig({ routes, shutdownTimeout: 0, ping: 25 }).warnings).toEqual([expect.stringMatching(/^ping: /)]);
});

test.each([
  [inRoute('port: 4001'), /:4: routes\.r\.port: unknown option; write upstream: HOST:PORT/],
  [inRoute('baudRate: 9600'), /:4: .*ser2net/],
  [inRoute('encoding: latin1'), /:4: .*write charset/],
  [inRoute('', 'COM3'), /:3: .*ser2net/],
  [inRoute('', '\\\\.\\COM10'), /:3: .*ser2net/],
  [inRoute('', '[/dev/ttyUSB0]'), /:3: .*ser2net/],
  [inRoute('', 'serial:///dev/ttyS0'), /:3: .*ser2net/],
  [inRoute('', '/run/scale.sock'), /write unix:\/run\/scale\.sock/],
  [inRoute('', '4001'), /:3: .*write upstream: HOST:PORT/],
  [inRoute('', '$BACKEND'), /:3: .*write \$\{BACKEND\}/],
  [inRoute('', '[::1]:4001'), /:3:\d+: .*single quotes/],
  [inRoute('nak: *IDN?'), /:4:\d+: .*single quotes/],
  [inRoute('nak: 0x15'), /:4: .*hex:15/],
  [inRoute('closeOn: login: '), /:4:\d+: .*single quotes/],
  [inRoute('closeOn: #bye'), /:4: .*# needs quotes/],
  [inRoute('framing: {type:length}'), /:4:\d+: .*space after the colon/],
  [inRoute('framing: "\\r\\n"'), /:4: .*type: delimiter/],
  [inRoute('timeouts: { idle: never }'), /:4: .*write off/],
  [inRoute('timeouts: &a { reply: *a }'), /:4:\d+: .*inside its own anchor/],
  ['routes:\n  - name: r\n    upstream: a:1', /:1: routes: .*routes: \{ scale: \{ upstream/],
  [`x-a: &a\n${inRoute('<<: *a')}`, /:5:5: << needs the alias of a set/],
  ['routes:\n  r: a:1', /:2: routes\.r: .*routes: \{ scale: \{ upstream/],
  [atTop(`auth:\n  tokens: [${ref('T')}]`), /:2:\d+: .*in quotes, as in "\$\{T\}"/],
  [atTop('auth: hunter2'), /:1: auth: write auth: \{ tokens/],
  [atTop('port: 8080'), /:1: port: .*write listen/],
  [atTop('defaults: &a {}'), /:1: .*must begin with x-/],
  [atTop('listen: 0\n---'), /:2:1: .*remove the ---/],
  [atTop("cluster: { redis: 'redis://a/db', advertise: 'http://a', secret: s }"), /:1: cluster\.redis: .*number/],
])('%j is refused, with what to write', async (yaml, message) => {
  expect(await failure(load(yaml))).toMatchObject({ code: 'BAD_CONFIG', message: expect.stringMatching(message) });
});

test.each([
  ['yes', true],
  ['On', true],
  ['NO', false],
  ['off', false],
])("%s means %s in a framing's options as in any other", async (word, meaning) => {
  const { routes, socketIo } = await load(
    `socketIo: ${word}\n${inRoute(`framing: { type: length, size: 1, inclusive: ${word} }`)}`,
  );
  expect([socketIo, routes.get('r').framing.encode(Uint8Array.of(7))[0]]).toEqual([meaning, meaning ? 2 : 1]);
});
