import fc from 'fast-check';
import { createFraming } from '../../../shared/framing/index.js';

const oneOf = fc.constantFrom;
const some = (type, options, requiredKeys = []) =>
  fc.record({ type: fc.constant(type), ...options }, { requiredKeys: ['type', ...requiredKeys] });
const over = (alphabet, constraints) => fc.string({ unit: oneOf(...alphabet), ...constraints });
const joined = (part, maxLength) => fc.array(part, { maxLength }).map((parts) => parts.join(''));

export const anyText = fc
  .uint8Array({ maxLength: 300, size: 'max' })
  .map((made) => Buffer.from(made).toString('latin1'));
/** Few letters, so that markers overlap each other and the payloads. */
const MARKER_LETTERS = 'abc\xff';
const marker = over(MARKER_LETTERS, { minLength: 1, maxLength: 3 });
const letter = oneOf(...MARKER_LETTERS, 'x');
const tricky = over('\r\n\0\x01\x02\x03\x0b\x1c"\\#1{}x', { maxLength: 8 });
const anyPayload = fc.oneof(tricky, anyText);

const { value: respValue } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    oneOf('+OK\r\n', ':-1\r\n', '_\r\n', '$-1\r\n', '#t\r\n'),
    tricky.map((data) => `$${data.length}\r\n${data}\r\n`),
    fc.array(tie('value'), { maxLength: 3 }).map((values) => `*${values.length}\r\n${values.join('')}`),
    fc.tuple(tie('value'), tie('value')).map(([key, value]) => `%1\r\n${key}${value}`),
    fc.tuple(tie('value'), tie('value')).map(([note, value]) => `|1\r\n+k\r\n${note}${value}`),
    joined(tie('value'), 2).map((values) => `~?\r\n${values}.\r\n`),
  ),
}));

function isValid(spec) {
  try {
    return Boolean(createFraming(spec));
  } catch {
    return false;
  }
}

const counted = (count, data) => String.fromCharCode(...count) + data;

/** Its cases overlap, look past short frames, nest, and skip junk. */
const SWITCH = {
  type: 'switch',
  cases: [
    { when: '\x06', framing: { type: 'fixed', size: 1 } },
    { when: 'xx', framing: { type: 'length', offset: 2, size: 1 } },
    { when: 'xy', framing: { type: 'length', offset: 2, size: 2 } },
    { when: 'x', framing: 'lf' },
    { when: '\x80', mask: '\xf0', offset: 1, framing: { type: 'fixed', size: 3 } },
    { when: '\xc0', framing: 'slip' },
    {
      when: 'n',
      framing: {
        type: 'switch',
        cases: [{ when: 'b', offset: 1, framing: { type: 'crlf', body: '^nb(\\d+)$' } }],
        otherwise: 'nul',
      },
    },
  ],
  otherwise: 'mllp',
};

const switchFrame = fc.oneof(
  oneOf('\x06', 'a\x81b', '\xc0a\xdb\xdc\xc0'),
  tricky.chain((data) =>
    oneOf(
      `xx${counted([data.length], data)}`,
      `xy${counted([0, data.length], data)}`,
      `xz${data}\n`,
      `nb${data.length}\r\n${data}\r\n`,
      `nc${data}\0`,
      `\x0b${data}\x1c\r`,
    ),
  ),
);

/** Delimiters with a `body`. */
export const BODY_CASE = {
  spec: some(
    'delimiter',
    {
      end: oneOf(['\r\n'], ['\r\n', '\n'], ['\r\n', '\0']),
      body: oneOf('^D(\\d+)$', ['^E(\\S*)', '^D(\\d+)']),
      start: oneOf('\x02', '<<'),
      control: fc.constant('\x03'),
    },
    ['end', 'body'],
  ),
  payload: fc.oneof(
    tricky,
    anyPayload.map((data) => `D${data.length}\r\n${data}`),
    oneOf('D1', 'Ex', 'D2\r\na'),
  ),
};

const plain = (type, payload = anyPayload) => ({ spec: fc.constant({ type }), payload });

/** For each framing: its options, and payloads of which it accepts a good share. */
export const CASES = {
  length: {
    spec: some('length', {
      size: oneOf(1, 2, 3, 4, 8),
      endian: oneOf('big', 'little'),
      offset: fc.nat(5),
      adjust: fc.integer({ min: -6, max: 6 }),
      inclusive: fc.boolean(),
      encoding: oneOf('binary', 'bcd'),
    }),
    payload: anyPayload,
  },
  'text-length': {
    spec: some(
      'text-length',
      {
        size: fc.integer({ min: 1, max: 20 }),
        pad: oneOf('nul', 'zero', 'space'),
        inclusive: fc.boolean(),
        radix: oneOf(10, 16),
      },
      ['size'],
    ),
    payload: anyPayload,
  },
  delimiter: {
    spec: some(
      'delimiter',
      {
        end: fc.array(marker, { minLength: 1, maxLength: 3 }),
        start: marker,
        escape: letter,
        checksum: fc.constant('xor'),
        control: fc.array(letter, { minLength: 1, maxLength: 2 }),
        junk: oneOf('error', 'skip'),
      },
      ['end'],
    ).filter(isValid),
    payload: over(`${MARKER_LETTERS}xyz`, { maxLength: 6 }),
  },
  ...Object.fromEntries(
    ['crlf', 'lf', 'nul', 'stx-etx', 'blank-line', 'mllp', 'varint', 'netstring', 'octet-count', 'content-length']
      .concat('cr', 'close', 'raw')
      .map((type) => [type, plain(type)]),
  ),
  slip: plain('slip', fc.oneof(over('\xc0\xdb\xdc\xddx', { maxLength: 8 }), anyText)),
  // Runs of about a block's length, where COBS changes its rule.
  cobs: plain('cobs', fc.oneof(anyPayload, joined(oneOf('\0', 'x', 'x'.repeat(253), 'x'.repeat(254)), 4))),
  fixed: { spec: some('fixed', { size: oneOf(1, 2) }, ['size']), payload: over('a\n\0', { maxLength: 2 }) },
  gap: { spec: fc.constant({ type: 'gap', ms: 1 }), payload: anyPayload },
  switch: { spec: fc.constant(SWITCH), payload: switchFrame },
  // Only a write's request has the shape of a reply.
  'modbus-rtu': plain(
    'modbus-rtu',
    fc
      .tuple(oneOf('\x05', '\x06', '\x08'), over('\0\x03\x83x', { minLength: 6, maxLength: 6 }))
      .map(([code, rest]) => `\x01${code}${rest}`),
  ),
  json: plain(
    'json',
    fc.array(fc.oneof(tricky, fc.jsonValue({ maxDepth: 2 }))).map((value) => JSON.stringify(value)),
  ),
  resp: plain('resp', fc.oneof(respValue, oneOf('PING\r\n', 'GET k\n'))),
  memcached: plain(
    'memcached',
    fc.oneof(
      oneOf('STORED\r\n', 'get a b\r\n', 'STAT a 1\r\nEND\r\n'),
      tricky.map((data) => `set k 0 0 ${data.length}\r\n${data}\r\n`),
      joined(
        tricky.map((data) => `VALUE k 0 ${data.length}\r\n${data}\r\n`),
        3,
      ).map((values) => `${values}END\r\n`),
    ),
  ),
  mqtt: plain(
    'mqtt',
    anyText.map((body) => `\x30${String.fromCharCode(0x80 | (body.length % 128), body.length >> 7)}${body}`),
  ),
  fix: plain(
    'fix',
    anyPayload.map((body) => `8=FIX.4.4\x019=${body.length}\x01${body}10=000\x01`),
  ),
  stomp: plain(
    'stomp',
    fc.oneof(
      oneOf('\n', '\r\n'),
      tricky.map((body) => `SEND\na:b\n\n${body}\0`),
      anyPayload.map((body) => `MESSAGE\r\ncontent-length:${body.length}\r\n\r\n${body}\0`),
    ),
  ),
  scpi: plain(
    'scpi',
    joined(
      fc.oneof(
        tricky,
        tricky.map((data) => `#1${data.length}${data}`),
      ),
      3,
    ),
  ),
};
