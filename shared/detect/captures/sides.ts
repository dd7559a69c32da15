// Which end is the backend, when the capture does not show who dialled.

import type { Endpoint } from '../../endpoint.js';
import { type End, otherEnd } from './flows.js';

const WELL_KNOWN_BELOW = 1024;
/** Where Linux begins the ports that it dials from. Windows and macOS begin higher. */
const EPHEMERAL_FROM = 32_768;

export interface Clues {
  /** Whether other connections of the capture dial this endpoint. */
  readonly isDialled?: (endpoint: Endpoint) => boolean;
  /** The port that the user named. */
  readonly port?: number | undefined;
}

export function backendByPort(endpoints: readonly [Endpoint, Endpoint], { isDialled, port }: Clues): End | undefined {
  const tests: ((endpoint: Endpoint) => boolean)[] = [
    (endpoint) => isDialled?.(endpoint) ?? false,
    (endpoint) => endpoint.port < WELL_KNOWN_BELOW,
    (endpoint) => endpoint.port < EPHEMERAL_FROM,
    (endpoint) => endpoint.port === port,
  ];
  const telling = tests.find((test) => test(endpoints[0]) !== test(endpoints[1]));
  return telling && (telling(endpoints[0]) ? 0 : 1);
}

/** The end that sends first is the client. If only one end sends, it is the backend. */
export function backendByTurns(senders: readonly End[]): End {
  const [first = 0] = senders;
  return senders.includes(otherEnd(first)) ? otherEnd(first) : first;
}
