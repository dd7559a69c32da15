//  +---------+---------+-----+------------+-----------+
//  | [start] | payload | end | [checksum] | [trailer] |    or one control byte by itself
//  +---------+---------+-----+------------+-----------+
import { fromHex, xorOf } from '../bytes.js';
import { under } from '../options/errors.js';
import { spacedHex } from '../sensitive.js';
import { defineFraming, type FramingDefinition, type ResolvedOptions } from './define.js';
import { BodyScanner, checkBodyOptions } from './delimiter-body.js';
import {
  arrangeMarkers,
  type DelimiterOptions,
  endContinuedBy,
  holdsDelimiter,
  IS_CONTROL,
  type Markers,
  NEEDS_ESCAPE,
  showEnds,
} from './delimiter-markers.js';
import { DelimiterScanner } from './delimiter-scanner.js';
import { badPayload } from './framing-errors.js';
import { enclose, scannedFraming } from './from-scanner.js';
import type { Framing } from './types.js';
import { checkUtf16Markers } from './utf16.js';

const OPTIONS = {
  end: { kind: 'bytes-list', about: 'the bytes that end a frame; of a list, the first is written' },
  start: { kind: 'bytes', about: 'the bytes that begin a frame' },
  escape: { kind: 'bytes', about: 'a byte that goes before any start, end or escape byte in the payload' },
  checksum: { kind: 'choice', values: ['xor'], about: 'one byte after the end, over the payload and the end' },
  trailer: { kind: 'integer', min: 0, max: 65_535, about: 'more bytes after the end; needs verbatim (0)' },
  control: { kind: 'bytes-list', about: 'single bytes that are frames by themselves outside a frame' },
  junk: { kind: 'choice', values: ['error', 'skip'], about: 'what becomes of other bytes before a start' },
  body: {
    kind: 'pattern',
    about: 'a line that matches is followed by as many bytes as its first group says, and the end',
  },
} as const;

/** Throws unless `frame` reads back as one frame, whose last end lies at `endAt`. */
type FrameCheck = (frame: Uint8Array, endAt: number) => void;

function wrap(markers: Markers, settings: ResolvedOptions, payload: Uint8Array, check: FrameCheck): Uint8Array {
  const isControl = payload.length === 1 && ((markers.roles[payload[0] ?? 0] ?? 0) & IS_CONTROL) !== 0;
  const frame = isControl ? enclose(settings, [], payload) : delimit(markers, settings, payload, check);
  const { writtenEnd } = markers;
  if (endContinuedBy(markers, writtenEnd, writtenEnd.length, frame[0] ?? 0)) {
    throw badPayload(`the payload's first byte would be read as part of the end before it, ${spacedHex(writtenEnd)}`);
  }
  return frame;
}

function delimit(markers: Markers, settings: ResolvedOptions, payload: Uint8Array, check: FrameCheck): Uint8Array {
  const { start, writtenEnd } = markers;
  const body = markers.escape === undefined ? payload : withEscapes(markers.roles, markers.escape, payload);
  const endAt = start.length + body.length;
  const frame = settings.allocate(endAt + writtenEnd.length + markers.bytesAfterEnd);
  for (let i = 0; i < start.length; i++) frame[i] = start[i] ?? 0;
  frame.set(body, start.length);
  for (let i = 0; i < writtenEnd.length; i++) frame[endAt + i] = writtenEnd[i] ?? 0;
  if (markers.hasChecksum) frame[frame.length - 1] = xorOf(payload) ^ xorOf(writtenEnd);

  if ((markers.roles[frame[0] ?? 0] ?? 0) & IS_CONTROL) {
    throw badPayload('the payload begins with a "control" byte, which would be read as a frame by itself');
  }
  check(frame, endAt);
  return frame;
}

/** Reading the frame back also finds an end that is formed partly by the payload and partly by what follows. */
function endsAt(scanner: DelimiterScanner, frame: Uint8Array, endAt: number): boolean {
  try {
    return scanner.measure(frame, 0) - scanner.tail === endAt && scanner.tail > 0;
  } catch {
    // The scanner found an end inside the payload, and took the next payload byte for a wrong checksum.
    return false;
  }
}

function withEscapes(roles: Uint8Array, escapeByte: number, payload: Uint8Array): Uint8Array {
  const escaped = new Uint8Array(2 * payload.length);
  let size = 0;
  for (const byte of payload) {
    if ((roles[byte] ?? 0) & NEEDS_ESCAPE) escaped[size++] = escapeByte;
    escaped[size++] = byte;
  }
  return escaped.subarray(0, size);
}

function build(settings: ResolvedOptions, options: DelimiterOptions): Framing {
  const markers = arrangeMarkers(options, settings);
  if (settings.characters?.widen) checkUtf16Markers(options, markers, settings.characters.widen);
  const opening = options.start ? `starts with ${spacedHex(options.start)} and ` : '';
  const longestEnd = Math.max(...options.end.map((end) => end.length));
  const maxEscapes = options.escape ? settings.maxFrameSize : 0;
  const { body } = options;
  if (body) under(['body'], () => checkBodyOptions(options, markers));
  const check: FrameCheck = (frame, endAt) => {
    if (body) return new BodyScanner(settings, markers, body).checkWritten(frame, endAt);
    if (!endsAt(new DelimiterScanner(settings, markers), frame, endAt)) throw holdsDelimiter(markers);
  };
  const closing = body ? ', and the body that it may announce' : '';
  const framing = scannedFraming(settings, {
    expects: `a frame that ${opening}ends with ${showEnds(options.end)}${closing}`,
    overhead: markers.start.length + maxEscapes + longestEnd + markers.bytesAfterEnd,
    scanner: () => (body ? new BodyScanner(settings, markers, body) : new DelimiterScanner(settings, markers)),
    wrap: (payload) => wrap(markers, settings, payload, check),
  });
  const control = options.control?.map(([byte = 0]) => byte) ?? [];
  const mayHoldEnd = settings.verbatim || body || options.escape;
  return { ...framing, traits: mayHoldEnd ? { control } : { control, delimiters: markers.ends } };
}

export const delimiter = defineFraming({
  about: 'a payload between an optional start and an end',
  options: { ...OPTIONS, end: { ...OPTIONS.end, required: true } },
  readsUtf16: true,
  build,
});

/** A delimiter with its markers, given in hex, filled in. Any option may still be set. */
export function namedDelimiter(
  about: string,
  form: { end: string[]; start?: string; junk?: 'skip' },
): FramingDefinition<typeof OPTIONS, false> {
  return defineFraming({
    about,
    options: OPTIONS,
    readsUtf16: true,
    build: (settings, options) =>
      build(settings, {
        ...options,
        end: options.end ?? form.end.map(fromHex),
        start: options.start ?? (form.start === undefined ? undefined : fromHex(form.start)),
        junk: options.junk ?? form.junk,
      }),
  });
}
