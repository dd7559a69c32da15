// A page receives payloads only. This works out the frame around one, and says how far that can be trusted.
import { fromLatin1 } from '../../../shared/bytes.js';
import { messageOf } from '../../../shared/errors.js';
import { createFraming } from '../../../shared/framing/index.js';
import { type FramingDirection, traitsOf } from '../../../shared/framing/traits.js';
import type { Framing } from '../../../shared/framing/types.js';
import type { RouteStatus } from '../../../shared/http/route-status.js';
import { utf8 } from './payload.js';
import { framingOf } from './route-summary.js';

export interface RebuiltFrame {
  readonly bytes: Uint8Array;
  /** 1 for each byte that belongs to the framing. Unset where none is known to. */
  readonly marks?: Uint8Array;
  /** Sentences for the reader. */
  readonly notes: readonly string[];
}

const LATIN1 = /^(latin1|iso88591)$/;
const EXTENDS_ASCII =
  /^((us)?ascii|latin\d|iso8859\d+|(windows|win|cp)125\d|cp(437|850|866)|koi8[ru]|gbk|gb2312|big5)$/;

/** Undefined where only the bridge has the charset's table. */
function inCharset(payload: Uint8Array, charset = 'utf-8'): Uint8Array | undefined {
  const name = charset.toLowerCase().replace(/[^a-z0-9]/g, '');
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

function rebuild(route: RouteStatus, direction: FramingDirection, payload: Uint8Array): RebuiltFrame {
  const bare = (reason: string): RebuiltFrame => ({ bytes: payload, notes: [`Payload only: ${reason}.`] });
  const spec = framingOf(route, direction);
  if (spec === 'custom') return bare('the framing is code that runs in the bridge');
  if (route.envelope) return bare('the bridge rewrites the envelope, so the frame on the wire differs');
  const bytes = inCharset(payload, route.charset);
  if (!bytes) return bare(`this is UTF-8, and the backend's side is ${route.charset}`);
  if (!spec) return { bytes, notes: ['The payload is the whole datagram.'] };
  try {
    const framing = createFraming(spec, { maxFrameSize: Math.max(bytes.length, 2 ** 24) });
    if (traitsOf(framing, direction).verbatim) {
      return { bytes, marks: marksOf(framing, bytes), notes: ['The payload is the whole frame.'] };
    }
    const frame = framing.encode(bytes);
    const marks = marksOf(framing, frame);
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
