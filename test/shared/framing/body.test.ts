// A line that announces a counted body, as in beanstalkd and NATS.
import { expect, it } from 'vitest';
import { createFraming } from '../../../shared/framing/index.js';
import { bytes, decode, encode, expectFrames, expectRefused, faultOf, thrownBy } from './replay.js';

const BEANS = { type: 'crlf', body: '^(?:FOUND \\d+|put \\d+ \\d+ \\d+) (\\S*)$' };

it.each([
  ['FOUND 1 18\r\nline one\r\nline two\r\nOK\r\n', ['FOUND 1 18\r\nline one\r\nline two', 'OK'], 'clean'],
  ['FOUND 1 0\r\n\r\n', ['FOUND 1 0\r\n'], 'clean'],
  ['FOUND 1 11\r\nFOUND 2 9\r\n\r\n', ['FOUND 1 11\r\nFOUND 2 9\r\n'], 'clean'],
  ['OK\r\nFOUND 1 2\r\nabc\r\n', ['OK'], 'BAD_FRAME'],
  ['FOUND 1 2\r\nab\rx', [], 'BAD_FRAME'],
  ['FOUND 1 2\r\nab', [], 'TRUNCATED_FRAME'],
  ['FOUND 1 -1\r\n', [], 'BAD_FRAME'],
  ['FOUND 1 1e1\r\n', [], 'BAD_FRAME'],
  ['FOUND 1 \r\n', [], 'BAD_FRAME'],
  [`FOUND 1 ${'9'.repeat(400)}\r\n`, [], 'FRAME_TOO_LARGE'],
])('reads stream %#', (wire, frames, end) => expectFrames(BEANS, wire, frames, end));

it.each([
  ['a list', ['^MSG \\S+ (\\d+)$', /^hmsg \d+ (\d+)$/i]],
  ['alternatives with a group each', '^(?:MSG \\S+ (\\d+)|HMSG \\d+ (\\d+))$'],
  ['a pattern in slashes', '/^h?msg .* (\\d+)$/i'],
  ['a function', (line) => line.includes(0x20) && line.at(-1) - 0x30],
])('takes %s', (_, body) => {
  const frames = ['MSG a 1\r\n\n', 'HMSG 1 2\r\n\r\n', 'PING'];
  expectFrames({ type: 'crlf', body }, `${frames.join('\r\n')}\r\n`, frames);
});

it('has no body where an optional group takes no part', () => {
  expectFrames({ type: 'lf', body: '^OK(?: (\\d+))?$' }, 'OK\nOK 1\n\n\n', ['OK', 'OK 1\n\n']);
});

it('counts the line and the body towards the limit, and not the last end', () => {
  const wire = 'FOUND 1 1\r\na\r\nFOUND 1 2\r\n';
  expectFrames(BEANS, wire, ['FOUND 1 1\r\na'], 'FRAME_TOO_LARGE', { maxFrameSize: 12 });
});

it('writes the last end', () => {
  expect(encode(BEANS, 'put 0 0 60 4\r\na\r\nb')).toBe('put 0 0 60 4\r\na\r\nb\r\n');
});

it.each([
  ['put 0 0 60 2', /body of 2 bytes: add 0D 0A and then the body/],
  ['put 0 0 60 2\r\nab\r\n', /body of 2 bytes, and 4 follow/],
  ['put 0 0 60 1\r\na\r\ndelete 1', /body of 1 bytes, and 11 follow/],
  ['put 0 0 60 99999999\r\na', /body of 99999999 bytes, and 1 follow/],
  ['put 0 0 60 x\r\na', /not a whole number/],
  ['use a\r\ndelete 1', /holds the delimiter.*only a line that matches "body"/],
])('refuses to write %j', (payload, reason) => expectRefused(BEANS, payload, reason));

it('turns what a function throws into an error that hides its words', () => {
  const spec = { type: 'lf', body: (line) => JSON.parse(`${line}secret`) };
  expect(faultOf(spec, 'a\n')).toMatchObject({ code: 'BAD_FRAME', redacted: 'the function given as "body" failed' });
  expectRefused(spec, 'a', /^the function given as "body" failed$/);
  expect(decode({ type: 'lf', body: async () => 1 }, [bytes('a\n')]).end).toBe('BAD_FRAME');
});

it.each([
  [{ body: '^OK \\d+' }, /^framing\.body: needs a group/],
  [{ body: ['(a)', '('] }, /^framing\.body\[1\]: Invalid regular expression/],
  [{ body: true }, /must be a regular expression/],
  [{ body: '(a)', escape: '\\\\' }, /cannot be used with "escape"/],
  [{ body: '(a)', checksum: 'xor' }, /cannot be used with "checksum"/],
  [{ body: '(a)', end: ['\r', '\r\n'] }, /begins another/],
])('refuses the options %j', (options, message) => {
  expect(thrownBy(() => createFraming({ type: 'crlf', ...options })).message).toMatch(message);
});
