// What a live device's behaviour says beyond its framing.
import type { Detection } from '../../shared/detect/detect.js';
import { createFraming } from '../../shared/framing/index.js';
import { quoteBytes } from '../../shared/sensitive.js';
import type { ProbeResult } from './detect-device.js';

function onSilence(closed: boolean, sent: boolean): string {
  if (closed) {
    return 'The device closed the connection and sent nothing. It may have refused the request, or it takes one connection and another program, such as a running bridge, has it.';
  }
  return `The device sent nothing. Try ${sent ? 'another request or line end, or a longer --wait' : "a request: --send 'PING\\r\\n'"}`;
}

/** What a page would pass to have the bridge write `wire`. */
function onPayload({ framing: spec }: Detection, wire: Uint8Array): string {
  const payloads: Uint8Array[] = [];
  try {
    const decoder = createFraming(spec).decoder((payload) => payloads.push(payload));
    decoder.push(wire);
    decoder.end();
  } catch {
    payloads.length = 0;
  }
  if (payloads[0])
    return `Through this route, your first --send is the payload ${quoteBytes(payloads[0])}: the bridge adds the rest.`;
  return 'Your first --send is not a frame in this framing. If the directions differ, write framing: { send, receive }.';
}

export function adviceOn(
  { bytes, closed }: ProbeResult,
  sends: readonly Uint8Array[],
  best: Detection | undefined,
): string[] {
  const [first] = sends;
  if (bytes.length === 0) return [onSilence(closed, first !== undefined)];
  if (!best) return [];
  const advice = first ? [onPayload(best, first)] : [];
  if (best.frames > sends.length) {
    advice.push(
      `Warning: ${best.frames} frames came for ${sends.length} requests. Unless the route describes the others, they will be taken for replies: use replies.unsolicited for frames that come unasked, replies.last for replies of several, or a handshake for a greeting.`,
    );
  }
  return advice;
}
