// Postpones the deadlines of a socket's calls in the three cases where a missing reply does not mean that it is late.

import type { ReplyPolicy } from '../model/replies.js';
import type { SocketState } from './socket-state.js';

const MAX_DECODE_WAIT_MS = 10_000;

/** The bridge was not reading, since `pausedAt`. */
export function postponeForPause({ interceptors, matcher }: SocketState, pausedAt: number, now: number): void {
  for (const interceptor of interceptors) interceptor.onResume?.(now - pausedAt);
  for (const call of matcher.inFlight.toArray()) {
    const delay = now - Math.max(pausedAt, call.writtenAt);
    call.replyBy += delay;
    call.streamBy += delay;
  }
}

/** The backend had read `from` bytes, and is reading on. A request that it had not reached is not late. */
export function postponeForReading(socket: SocketState, from: number, now: number, policy: ReplyPolicy): void {
  const since = socket.pausedAt ?? now;
  for (const interceptor of socket.interceptors) interceptor.onBackendReading?.(from);
  for (const call of socket.matcher.inFlight.toArray()) {
    if (call.end <= from || call.framesSeen) continue;
    call.replyBy = Math.max(call.replyBy, since + policy.replyTimeout);
    call.streamBy = Math.max(call.streamBy, since + policy.streamTimeout);
  }
}

/** Replies may be among bytes that are not decoded yet. The wait has an end, or a flood would never time out. */
export function waitsForDecoding(socket: SocketState, now: number, { replyTimeout }: ReplyPolicy): boolean {
  if (!socket.sink.hasUndecoded) socket.decodeUntil = undefined;
  else socket.decodeUntil ??= now + Math.min(replyTimeout, MAX_DECODE_WAIT_MS);
  return now < (socket.decodeUntil ?? 0);
}
