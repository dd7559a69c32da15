// Why a backend has not answered, for the message of a timeout.
import type { RouteConfig } from '../model/route.js';

/** What is known about a socket when a wait on it times out. */
export interface SilentSocket {
  readonly config: RouteConfig;
  readonly reader: { readonly received: number; readonly discarded: number; readonly inFrame: boolean };
  readonly writtenBytes: number;
  /** How many of the written bytes the backend is known not to have read. */
  readonly unreadBytes: number;
  /** Bytes have arrived that the bridge has had no time to decode yet. */
  readonly hasUndecoded: boolean;
  /** Under `echo`: the backend has repeated the last frame that was written. */
  readonly hasRepeatedLast: boolean;
  readonly isMock: boolean;
}

const framingsSeenToWork = new WeakSet<RouteConfig>();

/** A whole frame has come on this route, so later timeouts do not suggest that its framing is wrong. */
export function noteFramingWorks(config: RouteConfig): void {
  framingsSeenToWork.add(config);
}

/** Undefined if no cause is known, or if quoting the bytes that made no frame would explain more. */
export function whyNoAnswer(socket: SilentSocket): string | undefined {
  const { received, discarded, inFrame } = socket.reader;
  if (socket.hasUndecoded)
    return 'the backend sends frames faster than they can be passed on, and the answer may be behind them';
  if (socket.unreadBytes)
    return `the backend has not read the last ${socket.unreadBytes} bytes that were written to it`;
  if (socket.hasRepeatedLast && !inFrame)
    return 'what was written came back once and was dropped as an echo; if that was the reply, turn echo off';
  const advice = socket.isMock || inFrame ? undefined : socket.config.silenceAdvice;
  if (!socket.writtenBytes) return undefined;
  if (received) return advice?.request;
  if (discarded) return `the handshake's wait discarded ${discarded} bytes, and none have come since`;
  if (socket.isMock) return "the route's recording has no reply for it, or delays the reply for longer than that";
  if (framingsSeenToWork.has(socket.config)) return advice?.request;
  if (advice) return `the backend has sent nothing; ${advice.request}; ${advice.framing}`;
  // A backend that never sees the end of a request says nothing at all.
  return 'the backend has sent nothing, so it is hung or expects another framing; try framegate detect';
}
