import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadConfigFile } from '../../../server/config/file.js';
import { runCli, tempFolder } from '../../support/cli.js';

const write = (lines) => join(tempFolder({ 'a.yaml': `routes:\n  r:\n    ${lines.join('\n    ')}\n` }), 'a.yaml');
const UPSTREAM = 'upstream: 127.0.0.1:4001';
const SHARED = [UPSTREAM, 'connection: shared'];
const POLL = 'polling: [{ every: 1s, send: SI }]';

test.each([
  [
    [UPSTREAM, 'answers:', '  - { when: a, send: b }', "  - { when: '(a)', send: $2 }"],
    /:6: .*answers\[1\]\.send: uses \$2, so each pattern in when needs 2 groups/,
  ],
  [[UPSTREAM, "answers: [{ when: ['(a)', b], send: $1 }]"], /needs 1 group /],
  [[UPSTREAM, "answers: [{ when: a, send: 'a\\r\\n' }]"], /answers\[0\]\.send: the payload holds the delimiter/],
  [[UPSTREAM, "answers: [{ when: a, send: 'hex:0 $1' }]"], /pairs of hex digits/],
  [[UPSTREAM, 'answers: [{ when: a, send: 06 }]'], /send: must be text.*put it in quotes/],
  [[UPSTREAM, 'answers: [{ when: a, send: b, delivr: true }]'], /delivr: unknown option.*deliver/],
  [[UPSTREAM, 'answers: { when: a, send: b }'], /answers: must be a list/],
  [[UPSTREAM, POLL], /:4: .*polling: needs connection: shared/],
  [[...SHARED, POLL, 'replies: none'], /polling: cannot be used with replies: none/],
  [[...SHARED, POLL, 'replies: { oneWay: SI }'], /polling\[0\]\.send: matches replies.oneWay/],
  [[...SHARED, POLL, 'replies: { id: { json: id } }'], /polling\[0\]\.send: has no id/],
  [[...SHARED, 'polling: [{ every: 0, send: SI }]'], /polling\[0\]\.every/],
  [[...SHARED, 'replies: { unmatched: message }'], /unmatched: needs replies.id/],
  [[UPSTREAM, 'replies: { last: [{ request: a }] }'], /last\[0\]\.last: is required/],
  [[UPSTREAM, 'replies: { last: [{ request: a, lsat: b, last: c }] }'], /lsat: unknown option/],
  [[UPSTREAM, 'handshake: [{ expect: login, send: admin }]'], /make this a step of its own/],
  [[UPSTREAM, 'checksum: crc-16/ibm'], /did you mean "crc-16\/arc"/],
  [[UPSTREAM, 'replies: { oneWayPause: 1s }'], /has no effect without replies.oneWay/],
  [[UPSTREAM, 'framing: close', 'answers: [{ when: a, send: b }]'], /answers: cannot work/],
  [[UPSTREAM, 'ignore: []'], /ignore: must not be empty/],
  [[UPSTREAM, "ignore: [a, '(']"], /ignore\[1\]: Invalid regular expression/],
  [[UPSTREAM, 'ignore: [200, 300]'], /ignore\[0\]: must be text.*put it in quotes/],
  [
    ['accept: tcp://127.0.0.1:0', 'identify: { pattern: a, encoding: hex }'],
    /identify\.pattern: the pattern needs a group/,
  ],
  [['accept: tcp://127.0.0.1:0', "identify: { pattern: '(a)', encoding: bcd }"], /identify\.encoding/],
])('%j is refused', async (lines, message) => {
  await expect(loadConfigFile(write(lines))).rejects.toThrow(message);
});

test.each([
  ['ignore: [A-Z]', /is read as a list with the one pattern A-Z/],
  ['ignore: [a, /b/]', /ignore\[1\]: its slashes/],
  ['answers: [{ when: a, send: <ACK> }]', /answers\[0\]\.send: is taken as text/],
  ["answers: [{ when: 'hex:05', send: a }]", /when: is a regular expression/],
  ["ignore: '^$GP'", /can never match/],
  ["answers: [{ when: '(a)', send: 'b\\1' }]", /write \$1 to \$9/],
  ['checksum: xor\n    framing: { type: stx-etx, checksum: xor }', /is a second checksum/],
  ['polling: [{ every: 5, send: SI }]', /write 5s for seconds/],
])('%s draws a warning', async (line, message) => {
  expect((await loadConfigFile(write([...SHARED, line]))).config.warnings).toEqual([expect.stringMatching(message)]);
});

test('a variable in an answer is taken as it is, and check does not print it', async () => {
  const password = 'pa$1\\n$$s';
  vi.stubEnv('PASSWORD', password);
  onTestFinished(() => vi.unstubAllEnvs());
  const file = write([
    ...SHARED,
    'echo: "yes"',
    POLL,
    `answers: [{ when: '^(.)', send: "$1 \${PASSWORD}", deliver: on }]`,
  ]);
  const [answer] = (await loadConfigFile(file)).config.routes.get('r').replies.answers;
  expect(String(answer.payloadFor(Buffer.from('x')))).toBe(`x ${password}`);
  const { stdout } = await runCli(['check', file], { env: { PASSWORD: password } });
  expect(stdout).toMatch(/deliver: true\s+send: <hidden>.*echo: true.*every: 1s/s);
});
