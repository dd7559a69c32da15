import { describe, expect, it } from 'vitest';
import { bytes, decode, encode, expectFrames, expectRefused } from './replay.js';

const FIX_BODY = '35=0\x0195=8\x0196=\x0110=000\x01\x01';

describe.each([
  [
    'resp',
    ['PING\n', 'GET a\r\n', '*-1\r\n', '_\r\n', '!2\r\n\r\n\r\n', '~1\r\n%0\r\n', '|0\r\n:1\r\n'],
    ['*2\r\n|1\r\n+k\r\n+v\r\n:1\r\n:2\r\n', '$?\r\n;2\r\nhi\r\n;0\r\n', '*?\r\n:1\r\n%?\r\n.\r\n.\r\n'],
  ],
  [
    'memcached',
    ['cas k 0 0 3 77 noreply\r\nEND\r\n', '  set  k 0 0 1\nx\r\n', 'get set\r\n', 'RESET\r\n'],
    ['STAT pid 1\r\nSTAT uptime 2\r\nEND\r\n', 'VALUE k 0 1 9\r\nx\r\nSERVER_ERROR out of memory\r\n'],
  ],
  ['mqtt', ['\xc0\0', '\xd0\0'], [`\x30\x80\x01${'x'.repeat(128)}`]],
  [
    'fix',
    ['8=FIXT.1.1\x019=005\x0135=0\x0110=123\x01'],
    [`8=FIX.4.4\x019=${FIX_BODY.length}\x01${FIX_BODY}10=001\x01`],
  ],
  [
    'stomp',
    ['\n', 'CONNECTED\r\nversion:1.2\r\n\r\n\0', '\r\n', 'SEND\n\n\n\nbody\0'],
    ['MESSAGE\ncontent-length:3\ncontent-length:1\n\na\0b\0', 'SEND\nx-content-length:9\n\n\0'],
  ],
])('%s', (name, ...groups) => {
  const frames = groups.flat();

  it('finds each frame', () => {
    expectFrames(name, frames.join(''), frames);
  });

  it('sends exactly one frame', () => {
    for (const frame of frames) {
      expect(encode(name, frame)).toBe(frame);
      expectRefused(name, frame + frame, /more than one frame/);
      expectRefused(name, frame.slice(0, -1), /less than a whole frame|empty/);
    }
  });
});

it.each([
  ['netstring', '3:abc,0:,2:,,,', ['abc', '', ',,']],
  ['octet-count', '6 <1>a\nb\n<2>c\n<3>d\r\n\0<4>e\x004 <5>f', ['<1>a\nb', '<2>c', '<3>d', '<4>e', '<5>f']],
  ['content-length', 'A: b\r\ncontent-LENGTH:4 \r\n\r\n\r\n\r\nContent-Length: 0\n\n', ['\r\n\r\n', '']],
  ['json', ' {"a":1}\r\n\t[2] ', ['{"a":1}', '[2]']],
  ['scpi', '1.5\n:CURV #13\n\n\n,#202\n";x\n#(2)\n\n\n#10\n', ['1.5', ':CURV #13\n\n\n,#202\n";x', '#(2)\n\n', '#10']],
  ['scpi', "\"#15\",#HFF,'#15'\n#3a\n#\nit's\n#11\n\n", ['"#15",#HFF,\'#15\'', '#3a', '#', "it's", '#11\n']],
])('%s reads %j', (name, wire, frames) => {
  expectFrames(name, wire, frames);
});

it.each([
  ['netstring', ['3:abc;', ':', '03:abc,', 'x', '12345678901']],
  ['octet-count', ['0 ', '01 a', 'hello', '3x', '12345678901']],
  [
    'content-length',
    ['{', 'A: b\r\n\r\n', 'Content-Length: -1\r\n', 'Content-Length: 1\r\nContent-Length: 2\r\n', 'OK\r\n'],
  ],
  ['resp', ['\0', '+OK\n', '$-2\r\n', '$1\r\nab\r\n', '*1\r\nPING\r\n', '*\r\n', '.\r\n', '\r\n']],
  ['memcached', ['\x80', 'set k 0 0 x\r\n', 'VA\r\n', 'VALUE k 0 1\r\nab\r\n']],
  ['mqtt', ['\0\0', '\x30\x80\x80\x80\x80']],
  ['fix', ['9', '8=FIX.4.4\x0135', '8=F\x019=\x01', '8=F\x019=1\x01ab10=000\x01', `8=${'F'.repeat(62)}`]],
  ['stomp', ['{', 'SEND x\n', 'SEND\na:b\n\0', 'SEND\ncontent-length:x\n', 'SEND\ncontent-length:1\n\nab']],
])('%s finds each fault without waiting for more', (name, wires) => {
  for (const wire of wires) expectFrames(name, wire, [], 'BAD_FRAME');
});

it.each([
  ['netstring', '101:'],
  ['octet-count', '101 '],
  ['content-length', 'Content-Length: 101\r\n\r\n'],
  ['resp', '$101\r\n'],
  ['resp', '*99999999999999999999\r\n'],
  ['memcached', 'VALUE k 0 101\r\n'],
  ['mqtt', '\x30\x65'],
  ['fix', '8=FIX.4.4\x019=101\x01'],
  ['stomp', 'SEND\ncontent-length:101\n\n'],
  ['scpi', '#3101'],
])('%s refuses %j at the header', (name, header) => {
  expectFrames(name, header, [], 'FRAME_TOO_LARGE', { maxFrameSize: 100 });
});

it.each([
  ['json', 1024, (depth) => '['.repeat(depth) + ']'.repeat(depth)],
  ['resp', 128, (depth) => `${'*1\r\n'.repeat(depth)}_\r\n`],
  ['content-length', 8192, (size) => `${'Content-Length: 0\r\nA: '.padEnd(size - 4, 'x')}\r\n\r\n`],
  ['memcached', 8192, (size) => `${'delete '.padEnd(size, 'k')}\r\nget ${'k '.repeat(size)}\r\n`],
  ['stomp', 65_536, (size) => `${'SEND\na:'.padEnd(size - 2, 'x')}\n\n\0`],
])('%s has a limit of %i', (name, limit, frameOf) => {
  expect(decode(name, [bytes(frameOf(limit))]).end).toBe('clean');
  expect(decode(name, [bytes(frameOf(limit + 1))]).end).toBe('BAD_FRAME');
});

it.each([
  ['scpi', 'a\nb', /holds the delimiter/],
  ['scpi', 'DATA #13ab', /fewer bytes/],
  ['octet-count', '', /empty/],
  ['json', ' {}', /outside a frame/],
  ['json', '{}\n', /ends at byte 2 of 3/],
  ['json', '42', /begin with/],
])('%s refuses to send %j', (name, payload, reason) => {
  expectRefused(name, payload, reason);
});
