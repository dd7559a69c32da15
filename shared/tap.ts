// What a watcher of a route is sent: each message is one of these, as JSON. Times are ISO 8601, on the bridge's clock.
import { countOf } from './show.js';

/** The query parameter that asks for a route's tap in place of the route. */
export const TAP_PARAMETER = 'tap';

/** Why a frame was written. */
export type WriteKind = 'request' | 'send' | 'poll' | 'heartbeat' | 'answer' | 'nak';
/** What a frame that was read was taken for. */
export type ReadKind = 'reply' | 'message' | 'heartbeat' | 'answered' | 'closeOn' | 'dropped';

export const DROP_REASONS = {
  late: 'its caller had stopped waiting',
  stray: 'it answers no request',
  ignored: 'the route ignores it',
  unheard: 'no client was listening',
  overflow: 'no client read the earlier frames in time',
  doubt: 'replies.rules found that it does not fit its request',
  unreadable: 'it could not be converted for a client',
  closed: 'the socket had been closed',
  echo: 'it repeats what was written',
  junk: 'these bytes lie between frames',
  padding: 'the framing skips these bytes',
  unframed: 'these bytes made no frame',
} as const;

export type TapDropReason = keyof typeof DROP_REASONS;

export interface TapClient {
  client?: string;
  /** The client's IP address. */
  address?: string;
  subject?: string;
}

export interface TapSource extends TapClient {
  time: string;
  socket: string;
  device?: string;
}

export interface TapFrame extends TapSource {
  type: 'frame';
  direction: 'to-backend' | 'from-backend';
  kind: WriteKind | ReadKind;
  reason?: TapDropReason;
  /** The same for a written frame and those that answer it. It is unique on its socket. */
  call?: number;
  /** Milliseconds since that frame was written. */
  latency?: number;
  /** It ends its reply. */
  last?: boolean;
  /** The size on the wire. This and `bytes` are unset where the bridge cannot tell which bytes made the frame. */
  size?: number;
  /** The frame in hex. A long frame is cut short, and so has fewer bytes here than `size`. */
  bytes?: string;
  /** BYTES, with no framing or checksum. Unset for bytes that made no frame, and for a very long one. */
  payload?: string;
  /** It repeats what the handshake wrote, so it has no size, bytes or payload here. */
  hidden?: true;
}

export interface TapOpen extends TapSource {
  type: 'open';
  backend: string;
  /** It had a handshake, whose frames are not shown. */
  handshake?: true;
}

/** A socket has closed. Or a dial, a written call or the conversion of a frame has failed. */
export interface TapFailure extends TapSource {
  type: 'close' | 'error';
  call?: number;
  code: string;
  message: string;
}

/** The first event of a tap. */
export interface TapStart {
  type: 'start';
  time: string;
  route: string;
  datagrams: boolean;
  /** The route plays a recording. */
  mock: boolean;
}

/** Counts the events that were left out here, so that the tap does not slow the route. */
export interface TapMissed {
  type: 'missed';
  time: string;
  frames: number;
  others: number;
}

/** Says that the tap is missing an unknown number of events, or that it is complete again. */
export interface TapNotice {
  type: 'notice';
  time: string;
  message: string;
}

export type SocketEvent = TapFrame | TapOpen | TapFailure;
export type TapEvent = SocketEvent | TapStart | TapMissed | TapNotice;

export function tapUrl(routeUrl: string): string {
  const url = new URL(routeUrl);
  url.searchParams.set(TAP_PARAMETER, '');
  return url.href;
}

/** What a frame was taken for, in words. The latency is left to the caller. */
export function describeFrame({ direction, kind, reason, call, last }: Omit<TapFrame, 'bytes' | 'payload'>): string {
  const number = call === undefined ? '' : ` #${call}`;
  if (direction === 'to-backend') return kind === 'answer' ? 'automatic answer' : kind + number;
  if (kind === 'reply') return `${last ? '' : 'part of a '}reply${number && ` to${number}`}`;
  const what = {
    heartbeat: 'answer to the heartbeat',
    answered: 'answered by the bridge',
    dropped: `dropped as ${reason}: ${reason && DROP_REASONS[reason]}`,
  }[kind as string];
  return (what ?? kind) + (number && `, follows${number}`);
}

/** Any other event, in words. */
export function describeEvent(event: Exclude<TapEvent, TapFrame>): string {
  switch (event.type) {
    case 'start':
      return `watching route ${event.route}`;
    case 'open':
      return `connected to ${event.backend}${event.handshake ? '; the handshake is hidden' : ''}`;
    case 'close':
      return `socket closed: ${event.code}: ${event.message}`;
    case 'error':
      return `${event.call === undefined ? '' : `#${event.call} `}failed: ${event.code}: ${event.message}`;
    case 'missed': {
      const others = event.others ? ` and ${countOf(event.others, 'other event')}` : '';
      return `missed ${countOf(event.frames, 'frame')}${others}, so as not to slow the route`;
    }
    default:
      return event.message;
  }
}
