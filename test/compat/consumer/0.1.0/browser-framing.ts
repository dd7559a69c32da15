// Type-checked, never run: each way of naming a framing in 0.1.0.
import {
  type Bytes,
  createFraming,
  type Decoder,
  type DelimiterSpec,
  type ErrorCode,
  FramegateError,
  type FrameHandler,
  type Framing,
  type FramingName,
  type FramingObject,
  type FramingOptions,
  type FramingSpec,
  type LengthSpec,
  type OneWaySpec,
  type TextLengthSpec,
} from 'framegate/framing';

const delimited = ['crlf', 'lf', 'nul', 'stx-etx', 'blank-line', 'mllp'] as const;
const optionless = ['close', 'raw', 'varint', 'netstring', 'octet-count', 'content-length', 'json', 'scpi'] as const;
const alwaysVerbatim = ['resp', 'memcached', 'mqtt', 'fix', 'stomp'] as const;
const names: FramingName[] = ['length', ...delimited, ...optionless, ...alwaysVerbatim];

const lengths: LengthSpec[] = [
  { type: 'length' },
  { type: 'length', endian: 'big', offset: 4, adjust: -2, inclusive: true, encoding: 'binary' },
  { type: 'length', endian: 'little', encoding: 'bcd' },
  ...([1, 2, 3, 4, 8] as const).map((size) => ({ type: 'length' as const, size })),
];
const textLengths: TextLengthSpec[] = [
  { type: 'text-length', size: 4 },
  { type: 'text-length', size: 4, pad: 'nul', inclusive: true, radix: 10 },
  { type: 'text-length', size: 4, pad: 'zero', radix: 16 },
  { type: 'text-length', size: 4, pad: 'space' },
];
const markers: readonly Bytes[] = ['hex:03', Uint8Array.of(4)];
const delimiters: DelimiterSpec[] = [
  { type: 'delimiter', end: '\r' },
  { type: 'delimiter', end: markers, start: '\x02', escape: Uint8Array.of(0x10), checksum: 'xor', junk: 'skip' },
  { type: 'stx-etx', trailer: 2, control: markers, junk: 'error' },
  { type: 'crlf', end: Uint8Array.of(13), control: '\x06' },
  ...delimited.map((type) => ({ type })),
];
const objects: FramingObject[] = [
  ...lengths,
  ...textLengths,
  ...delimiters,
  { type: 'length', size: 2, verbatim: true },
  { type: 'fixed', size: 8, verbatim: false },
  { type: 'gap', ms: 20 },
  ...optionless.map((type) => ({ type, verbatim: false })),
  ...alwaysVerbatim.map((type) => ({ type, verbatim: true as const })),
];

// A user's own must stay valid with no more than the members that 0.1.0 requires.
const least: Framing = {
  encode: (payload) => payload,
  decoder: (onFrame) => ({ push: (chunk) => onFrame(chunk), end() {} }),
};
const most: Framing = {
  encode: least.encode,
  decoder: (onFrame: FrameHandler): Decoder => ({ push: onFrame, end() {}, inFrame: false, skipped: 0, silence() {} }),
  prefix: { size: (length) => length, write: (target, at, length) => target.length + at + length },
  expects: 'a frame',
  sendEndsStream: false,
  receiveEndsStream: false,
  gapMs: 5,
  sendGapMs: 5,
};

const oneWay: OneWaySpec[] = [...names, ...objects, least, most];
const specs: FramingSpec[] = [...oneWay, ...oneWay.map((send) => ({ send, receive: send }))];
const options: FramingOptions = { maxFrameSize: 2048, borrowChunks: true, allocate: (size) => new Uint8Array(size) };

export const seen: (Uint8Array | ErrorCode)[] = [];
for (const spec of specs) {
  try {
    const decoder: Decoder = createFraming(spec, options).decoder((payload) => seen.push(payload));
    decoder.push(createFraming(spec).encode(Uint8Array.of(1)));
    decoder.end();
  } catch (error) {
    if (error instanceof FramegateError) seen.push(error.code);
  }
}
// @ts-expect-error The argument is typed: a number is no framing.
createFraming(1);
