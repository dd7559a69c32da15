// Advice that is printed after a try with a live device.
import type { ProposedRoute } from '../../../shared/detect/report.js';
import { quoteBytes } from '../../../shared/sensitive.js';

export function explainSilence(closed: boolean, sent: boolean): string {
  if (closed) {
    return 'The device closed the connection and sent nothing. It may have refused the request, or want tls://, or it takes one connection and another program, such as a running bridge, has it.';
  }
  return `The device sent nothing. Try ${sent ? 'another request or line end, or a longer --wait' : "a request: --send 'PING\\r\\n'"}`;
}

/** What a page would pass to have the bridge write `wire`. */
export function explainFirstSend({ requests: [payload] }: ProposedRoute, wire: Uint8Array): string | undefined {
  if (!payload || payload.length >= wire.length) return undefined;
  return `Through this route, your first request is the payload ${quoteBytes(payload)}: the bridge adds the rest.`;
}
