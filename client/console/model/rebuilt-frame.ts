// A page receives payloads only. This works out the frame around one, and says how far that can be trusted.
import { fromLatin1, latin1 } from '../../../shared/bytes.js';
import { messageOf } from '../../../shared/errors.js';
import { createFraming } from '../../../shared/framing/index.js';
import type { FramingSpec } from '../../../shared/framing/spec.js';
import { type FramingDirection, traitsOf } from '../../../shared/framing/traits.js';
import type { Framing } from '../../../shared/framing/types.js';
import { fromJsonOptions } from '../../../shared/http/json-options.js';
import type { RouteStatus } from '../../../shared/http/route-status.js';
import { utf8 } from './payload.js';
import { type ChecksummedPayload, markChecksum, withChecksum } from './rebuilt-checksum.js';
import { framingOf } from './route-summary.js';

export interface MarkedFrame {
  readonly bytes: Uint8Array;
  /** 1 for each byte that belongs to the framing. Unset where no framing bytes are known. */
  readonly marks?: Uint8Array;
}

export interface RebuiltFrame extends MarkedFrame {
  /** Sentences that tell the reader how the frame may differ from the one on the wire. */
  readonly notes: readonly string[];
}

const LATIN1 = /^(latin1|iso88591)$/;
const EXTENDS_ASCII =
  /^((us)?ascii|latin\d|iso8859\d+|(windows|win|cp)125\d|cp(437|850|866)|koi8[ru]|gbk|gb2312|big5)$/;

function plainName(charset: string): string {
  return charset.toLowerCase().replace(/[^a-z0-9]/g, '');
}

/** Undefined where only the bridge has the charset's table. */
function inCharset(payload: Uint8Array, charset = 'utf-8'): Uint8Array | undefined {
  const name = plainName(charset);
  if (name === 'utf8' || (EXTENDS_ASCII.test(name) && payload.every((byte) => byte < 0x80))) return payload;
  const text = LATIN1.test(name) ? utf8(payload) : undefined;
  return text === undefined || /[\u0100-\uffff]/.test(text) ? undefined : fromLatin1(text);
}

function marksOf(framing: Framing, frame: Uint8Array): Uint8Array | undefined {
  try {
    const marks = framing.markFramingBytes?.(frame);
    return marks?.includes(1) ? marks : undefined;
  } catch {
    // A verbatim payload need not be a valid frame.
    return undefined;
  }
}

/** Decodes bytes as the bridge does before it tests a pattern. It covers the charsets that `inCharset` can write. */
function textReader({ charset }: RouteStatus): (bytes: Uint8Array) => string {
  if (charset === undefined || plainName(charset) !== 'utf8') return latin1;
  return (bytes) => new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
}

function framed(
  framing: Framing,
  direction: FramingDirection,
  checksummed: ChecksummedPayload,
  isDatagram: boolean,
): RebuiltFrame {
  const { verbatim } = traitsOf(framing, direction);
  const bytes = verbatim ? checksummed.bytes : framing.encode(checksummed.bytes);
  const own = marksOf(framing, bytes);
  if (checksummed.width === 0) {
    if (isDatagram) return { bytes, notes: ['The payload is the whole datagram.'] };
    if (verbatim) return { bytes, marks: own, notes: ['The payload is the whole frame.'] };
    if (!own) return { bytes, notes: ['The bridge adds no framing bytes to this payload.'] };
  }
  const marks = own?.slice() ?? new Uint8Array(bytes.length);
  if (checksummed.width > 0) markChecksum(checksummed, marks, verbatim ? undefined : own);
  const addsFraming = own && !verbatim;
  const notes = [
    addsFraming && 'Framing bytes are rebuilt from the payload.',
    addsFraming && direction === 'receive' && "The backend's own may differ.",
    checksummed.width > 0 && 'The checksum is computed from the payload.',
  ];
  return { bytes, marks, notes: notes.filter((note) => typeof note === 'string') };
}

function rebuild(route: RouteStatus, direction: FramingDirection, payload: Uint8Array): RebuiltFrame {
  const payloadOnly = (reason: string): RebuiltFrame => ({ bytes: payload, notes: [`Payload only: ${reason}.`] });
  const { checksum } = route;
  const spec = framingOf(route, direction);
  if (spec === 'custom') return payloadOnly('the framing is code that runs in the bridge');
  if (checksum === 'custom') return payloadOnly('the checksum is code that runs in the bridge');
  if (route.envelope) return payloadOnly('the bridge rewrites the envelope, so the frame on the wire differs');
  const bytes = inCharset(payload, route.charset);
  if (!bytes) return payloadOnly(`this is UTF-8, and the backend's side is ${route.charset}`);
  try {
    const readText = textReader(route);
    const options = { maxFrameSize: 2 * Math.max(bytes.length, 2 ** 24), readText };
    const framing = createFraming(fromJsonOptions(spec ?? 'raw') as FramingSpec, options);
    const checksummed = checksum ? withChecksum(checksum, framing, bytes, readText) : { bytes, at: 0, width: 0 };
    return framed(framing, direction, checksummed, !spec);
  } catch (error) {
    return payloadOnly(messageOf(error));
  }
}

export function rebuildFrame(route: RouteStatus, direction: FramingDirection, payload: Uint8Array): RebuiltFrame {
  const rebuilt = rebuild(route, direction, payload);
  if (!route.replacesIds) return rebuilt;
  const effect = route.checksum ? ', which changes the checksum' : '';
  const note = `On the wire, the bridge replaces the id of a request and its reply${effect}.`;
  return { ...rebuilt, notes: [...rebuilt.notes, note] };
}
