import { createSocket } from 'node:dgram';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { Recorder } from '../../../server/cli/tap/recorder.js';
import { parseBytes, spellReadably } from '../../../shared/bytes.js';
import { framedBackend } from '../../support/backends.js';
import { collect, failure, heard, plain, sdk, startRoute } from '../../support/bridge.js';
import { CLI, runCli, spawnNode, startCli, tempFolder } from '../../support/cli.js';
import { watch } from '../../support/tap.js';
import { once, until } from '../../support/waits.js';
import { startMock } from '../mock/support.js';

async function startTap(url, flags = [], options = {}) {
  const tap = spawnNode([CLI, 'tap', url, ...flags], options);
  await tap.printed('stderr', /^watching route/);
  return tap;
}

describe('framegate tap', () => {
  test('prints each frame as a line that cannot drive a terminal, as text or as JSON', async () => {
    const backend = await framedBackend((_, reply) => reply('a long enough text \x1b[2J\x9b\n'));
    const auth = { tokens: [{ token: 't', tap: true, subject: 'till\x1b[1m\u202e\x9b' }] };
    const bridge = await startRoute(backend, {}, { tap: true, auth });
    const [text, json] = await Promise.all(
      [[], ['--json']].map((flags) => startTap(bridge.route, ['--token', 't', ...flags])),
    );
    await (await sdk(bridge.route, { token: 't', codec: 'bytes' })).request(Uint8Array.of(0, 1, 0xff));
    for (const tap of [text, json]) {
      await tap.printed('stdout', /reply.*\n/);
      tap.kill('SIGINT');
      expect(await tap.exited).toMatchObject({ code: 0, stdout: expect.stringMatching(/^[ -~\n]+$/) });
    }
    expect(text.output.stdout.split('\n').slice(1, 3)).toEqual([
      expect.stringMatching(
        /^\d\d:\d\d:\d\d\.\d{3} -> \w+-c\d+ \(till.* 127\.0\.0\.1\) {2}request #1 {2}\| 00 01 FF 0D 0A$/,
      ),
      expect.stringMatching(/ <- .* reply to #1 after [\d.]+ ms {2}\| a long enough text \\x1b\[2J\\x9b\\n\\r\\n$/),
    ]);
    const events = json.output.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(events).toMatchObject([
      { type: 'open' },
      { bytes: '0001ff0d0a', subject: auth.tokens[0].subject },
      { kind: 'reply' },
    ]);
  });

  test('goes on through a reload and says so, and fails once the bridge is gone, with its recording whole', async () => {
    const backend = await framedBackend();
    const bridge = await startRoute(backend, {}, { tap: true });
    const cwd = tempFolder();
    const tap = await startTap(bridge.route, ['--save', 'a.yaml'], { cwd });
    await bridge.reload({ log: 'silent', tap: true, routes: { r: { upstream: backend.address, charset: 'latin1' } } });
    await tap.printed('stdout', /cut off.*changed by a reload/);
    await (await sdk(bridge.route)).request('again');
    await tap.printed('stdout', /reply/);
    await bridge.close();
    expect(await tap.exited).toMatchObject({ code: 1, stderr: expect.stringContaining('shutting down') });
    expect(parse(readFileSync(join(cwd, 'a.yaml'), 'utf8')).frames).toMatchObject([
      { request: 'again', reply: 'again' },
    ]);
  });

  test('--tap turns it on, and with --token only a --tap-token may watch', async () => {
    const backend = await framedBackend();
    const cwd = tempFolder({ 'framegate.yaml': `routes: { r: { upstream: '${backend.address}' } }` });
    const listen = ['-l', '127.0.0.1:0'];
    const [byFile, byFlags] = await Promise.all([
      startCli(['--tap', ...listen], { cwd }),
      startCli([backend.address, '--token', 'page', '--tap-token', 'watcher', ...listen]),
    ]);
    expect((await watch(`${byFile.ws}/r`)).start.route).toBe('r');
    expect((await watch(`${byFlags.ws}/`, { token: 'watcher' })).start.route).toBe('default');
    const refused = await runCli(['tap', byFlags.ws, '--token', 'page', '--save', 'a.yaml'], { cwd });
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('its own permission') });
    expect(existsSync(join(cwd, 'a.yaml'))).toBe(false);
  });

  test('--save replaces a file only with --force, and the file is whole even after a kill', async () => {
    const bridge = await startRoute(await framedBackend(), {}, { tap: true });
    const cwd = tempFolder({ 'a.yaml': 'precious' });
    const content = () => readFileSync(join(cwd, 'a.yaml'), 'utf8');
    const refused = await runCli(['tap', bridge.route, '--save', 'a.yaml'], { cwd });
    expect([refused.code, refused.stderr, content()]).toEqual([2, expect.stringContaining('--force'), 'precious']);
    const idle = await startTap(bridge.route, ['--save', 'a.yaml', '--force'], { cwd });
    idle.kill('SIGTERM');
    expect([(await idle.exited).stderr, content()]).toEqual([expect.stringContaining('is unchanged'), 'precious']);
    const tap = await startTap(bridge.route, ['--save', 'a.yaml', '--force'], { cwd });
    const client = await sdk(bridge.route);
    await client.request('first');
    await until('the old file to be replaced', () => content() !== 'precious');
    for (let count = 1; count <= 20; count++) {
      await client.request(`n${count}`);
      expect(parse(content()).version).toBe(1);
    }
    await until('the last reply to be saved', () => content().includes("reply: 'n20'"));
    tap.kill('SIGKILL');
    await tap.exited;
    expect(readdirSync(cwd)).toContain('a.yaml');
    expect(await (await sdk((await startMock(content())).route)).request('n7')).toBe('n7');
  });
});

describe('a recording', () => {
  /** Runs `session` against the backend, and then against what was recorded of it. */
  async function recordAndPlay(backend, route, session) {
    const bridge = await startRoute(backend, route, { tap: true });
    const tap = await watch(bridge.route);
    const real = await session(bridge.route);
    await bridge.close();
    await tap.states.next();
    const recorder = new Recorder();
    for (const event of tap.events.items) recorder.add(event);
    return {
      real,
      recording: parse(recorder.text),
      mocked: await session((await startMock(recorder.text, route)).route),
    };
  }

  function scale() {
    let weight = 0;
    const replies = {
      SI: () => [`S ${++weight}`],
      I0: () => ['I0 B', "I0 'A'"],
      LOGIN: () => ['OK'],
      PING: () => ['PONG'],
    };
    return framedBackend((text, reply) => replies[text] && reply(...replies[text]()), {
      onSocket: (socket) => socket.reply('W hello'),
    });
  }

  test.each(['dedicated', 'shared'])(
    'of a %s route plays as the device did, and holds no handshake',
    async (connection) => {
      const route = {
        connection,
        handshake: [{ expect: '^W' }, { send: 'LOGIN' }, { expect: '^OK' }],
        replies: { unsolicited: '^W', oneWay: '^BEEP', last: [{ request: '^I0', last: "'A'" }] },
        timeouts: { reply: '400ms' },
      };
      const { real, mocked, recording } = await recordAndPlay(await scale(), route, async (url) => {
        const client = await sdk(url);
        await client.send('BEEP');
        const replies = [await client.request('SI'), await client.request('SI'), await collect(client.stream('I0'))];
        return [...replies, (await failure(client.request('HANG'))).code];
      });
      expect([real, mocked]).toEqual(Array(2).fill(['S 1', 'S 2', ['I0 B', "I0 'A'"], 'TIMEOUT']));
      expect(recording.frames.map(({ request }) => request)).toEqual(['BEEP', 'SI', 'SI', 'I0', 'HANG']);
    },
  );

  test('of plain clients pairs their sends with what came back, and has one greeting', async () => {
    const { real, mocked, recording } = await recordAndPlay(await scale(), { charset: 'latin1' }, async (url) => {
      const [client, other] = [await plain(url), await plain(url)];
      await Promise.all([client.received.next(), other.received.next()]);
      client.send('SI');
      client.send('SI');
      await client.received.reach(3);
      client.send('I0');
      return client.received.reach(5);
    });
    expect([real, mocked]).toEqual(Array(2).fill(['W hello', 'S 1', 'S 2', 'I0 B', "I0 'A'"]));
    expect(recording.frames.filter(({ message }) => message)).toMatchObject([{ message: 'W hello', once: true }]);
  });

  test('of polls', async () => {
    const route = { connection: 'shared', polling: [{ every: '100ms', send: 'SI' }] };
    const backend = await framedBackend((_, reply) => reply(`S ${backend.frames.items.length}`));
    const session = async (url) => (await heard(await sdk(url)).reach(2)).slice(0, 2);
    expect(await recordAndPlay(backend, route, session)).toMatchObject({
      real: ['S 1', 'S 2'],
      mocked: ['S 1', 'S 2'],
    });
  });

  test('of datagrams', async () => {
    const socket = createSocket('udp4').on('message', (data, { port }) =>
      socket.send(`\r\n${data}`, port, '127.0.0.1'),
    );
    onTestFinished(() => void socket.close());
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    const backend = { address: `udp://127.0.0.1:${socket.address().port}` };
    const { mocked } = await recordAndPlay(backend, {}, async (url) => (await sdk(url)).request('a'));
    expect(mocked).toBe('\r\na');
  });

  test.each([
    ['a greeting of two lines that a request overtook', [2, 3], [true, true]],
    ['one event', [600], [true]],
    ['a burst of events', [40, 41, 42, 43], [true, true, true, true]],
    ['a greeting, and then a stream', [1, 100, 200, 300], [true, undefined, undefined, undefined]],
  ])('does not make a flood of %s', (_, times, once) => {
    const recorder = new Recorder();
    const at = (time) => ({ time: new Date(time).toISOString(), socket: 's' });
    recorder.add({ type: 'open', ...at(0) });
    recorder.add({ type: 'frame', ...at(1), direction: 'to-backend', kind: 'request', call: 1, payload: 'a' });
    for (const time of times)
      recorder.add({ type: 'frame', ...at(time), direction: 'from-backend', kind: 'message', payload: 'm' });
    expect(parse(recorder.text).frames.map((entry) => entry.once)).toEqual(once);
  });

  test('takes a closeOn frame for the reply to a request that has none, and for no other', () => {
    const recorder = new Recorder();
    const frame = (socket, kind, payload, call) => {
      const direction = kind === 'request' ? 'to-backend' : 'from-backend';
      recorder.add({ type: 'frame', time: new Date().toISOString(), socket, direction, kind, call, payload });
    };
    frame('a', 'request', 'QUIT', 1);
    frame('a', 'closeOn', 'BYE');
    frame('b', 'request', 'SI', 2);
    frame('b', 'reply', 'S', 2);
    frame('b', 'closeOn', 'BYE');
    expect(parse(recorder.text).frames).toEqual([
      { request: 'QUIT', reply: 'BYE' },
      { request: 'SI', reply: 'S' },
    ]);
  });

  test('leaves out a reply that is unfinished, or that may have lost a frame', () => {
    const recorder = new Recorder();
    const time = new Date().toISOString();
    const frame = (kind, call, payload, last) => {
      const direction = kind === 'request' ? 'to-backend' : 'from-backend';
      recorder.add({ type: 'frame', time, socket: 's', direction, kind, call, payload, last });
    };
    frame('request', 1, 'cut');
    frame('reply', 1, 'first', false);
    recorder.add({ type: 'missed', time, frames: 1, others: 0 });
    frame('reply', 1, 'third', true);
    frame('request', 2, 'whole');
    frame('reply', 2, 'all', true);
    frame('request', 3, 'unfinished');
    frame('reply', 3, 'first', false);
    expect([parse(recorder.text).frames, recorder.hasGaps]).toEqual([[{ request: 'whole', reply: 'all' }], true]);
  });

  test('spells any payload so that it reads back', () => {
    const pieces = fc.constantFrom('hex:', 'HEX:00', '\\', 'x41', 'n', "'", '\0', '\xff', '\r\n', ' some plain words ');
    const payloads = fc.array(pieces).map((parts) => Buffer.from(parts.join(''), 'latin1'));
    const property = (payload) => {
      expect(spellReadably(payload)).toMatch(/^[ -~]*$/);
      expect(Buffer.from(parseBytes(spellReadably(payload)))).toEqual(payload);
    };
    fc.assert(fc.property(payloads, property), { seed: 11, numRuns: 500 });
  });
});
