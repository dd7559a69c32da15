// A page receives payloads only. This works out the frame around one, and says how far that can be trusted.
import { equalBytes, fromLatin1, parseBytes } from '../../../shared/bytes.js';
import { messageOf } from '../../../shared/errors.js';
import { createFraming, type Framing, type FramingSpec } from '../../../shared/framing/index.js';
import type { RouteStatus } from '../../../shared/http/route-status.js';
import { utf8 } from './payload.js';
import { type FramingDirection, type FramingFields, framingOf } from './route-summary.js';

export interface RebuiltFrame {
  readonly bytes: Uint8Array;
  /** 1 for each byte that belongs to the framing. Unset where none is known to. */
  readonly marks?: Uint8Array;
  /** Sentences for the reader. */
  readonly notes: readonly string[];
}

const HEADER_FIRST = ['length', 'text-length', 'varint', 'octet-count', 'content-length'];
const ONE_START_BYTE = ['stx-etx', 'mllp'];
const ALWAYS_VERBATIM = ['resp', 'memcached', 'mqtt', 'fix', 'stomp'];
const LATIN1 = /^(latin1|iso88591)$/;
const EXTENDS_ASCII =
  /^((us)?ascii|latin\d|iso8859\d+|(windows|win|cp)125\d|cp(437|850|866)|koi8[ru]|gbk|gb2312|big5)$/;

function build(fields: FramingFields, size: number): Framing {
  return createFraming(fields as FramingSpec, { maxFrameSize: Math.max(size, 2 ** 24) });
}

/** Undefined where only the bridge has the charset's table. */
function inCharset(payload: Uint8Array, charset = 'utf-8'): Uint8Array | undefined {
  const name = charset.toLowerCase().replace(/[^a-z0-9]/g, '');
  if (name === 'utf8' || (EXTENDS_ASCII.test(name) && payload.every((byte) => byte < 0x80))) return payload;
  const text = LATIN1.test(name) ? utf8(payload) : undefined;
  return text === undefined || /[\u0100-\uffff]/.test(text) ? undefined : fromLatin1(text);
}

function mark(fields: FramingFields, frame: Uint8Array, payloadSize: number): Uint8Array | undefined {
  const added = frame.length - payloadSize;
  if (!added) return undefined;
  const marks = new Uint8Array(frame.length);
  const { type, offset = 0, start } = fields;
  if (HEADER_FIRST.includes(type)) return marks.fill(1, offset, offset + added);
  let at = start === undefined ? Number(ONE_START_BYTE.includes(type)) : parseBytes(start).length;
  if (type === 'netstring') at = added - 1;
  marks.fill(1, 0, at);
  const escapeByte = fields.escape === undefined ? undefined : parseBytes(fields.escape)[0];
  for (let left = payloadSize; left > 0; left--, at++) if (frame[at] === escapeByte) marks[at++] = 1;
  return marks.fill(1, at);
}

/** Takes the framing off and puts it back, to learn where it is. */
function markVerbatim(fields: FramingFields, frame: Uint8Array): Uint8Array | undefined {
  try {
    const framing = build({ ...fields, verbatim: false }, frame.length);
    const payloads: Uint8Array[] = [];
    framing.decoder((payload) => payloads.push(payload)).push(frame);
    const [inner] = payloads;
    return inner && equalBytes(framing.encode(inner), frame) ? mark(fields, frame, inner.length) : undefined;
  } catch {
    // This framing has no form without its framing bytes, or these bytes are not a frame.
    return undefined;
  }
}

function rebuild(route: RouteStatus, direction: FramingDirection, payload: Uint8Array): RebuiltFrame {
  const bare = (reason: string): RebuiltFrame => ({ bytes: payload, notes: [`Payload only: ${reason}.`] });
  const fields = framingOf(route, direction);
  if (fields.type === 'custom') return bare('the framing is code that runs in the bridge');
  if (route.envelope) return bare('the bridge rewrites the envelope, so the frame on the wire differs');
  const bytes = inCharset(payload, route.charset);
  if (!bytes) return bare(`this is UTF-8, and the backend's side is ${route.charset}`);
  if (fields.type === 'datagram') return { bytes, notes: ['The payload is the whole datagram.'] };
  if (fields.verbatim || ALWAYS_VERBATIM.includes(fields.type)) {
    return { bytes, marks: markVerbatim(fields, bytes), notes: ['The payload is the whole frame.'] };
  }
  try {
    const frame = build(fields, bytes.length).encode(bytes);
    const marks = mark(fields, frame, bytes.length);
    if (!marks) return { bytes, notes: ['The bridge adds no framing bytes to this payload.'] };
    const caveats = direction === 'send' ? [] : ["The backend's own may differ."];
    return { bytes: frame, marks, notes: ['Framing bytes are rebuilt from the payload.', ...caveats] };
  } catch (error) {
    return bare(messageOf(error));
  }
}

export function rebuildFrame(route: RouteStatus, direction: FramingDirection, payload: Uint8Array): RebuiltFrame {
  const rebuilt = rebuild(route, direction, payload);
  if (!route.replacesIds) return rebuilt;
  return {
    ...rebuilt,
    notes: [...rebuilt.notes, 'On the wire, the bridge replaces the id of a request and its reply.'],
  };
}
