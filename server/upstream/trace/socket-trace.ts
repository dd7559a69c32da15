// What happens on one socket, as events of its route's tap. Nothing is shown before the socket has passed its
// handshake, which may hold a password.

import { equalBytes, fromHex, spellReadably } from '../../../shared/bytes.js';
import type { FramegateError } from '../../../shared/errors.js';
import type { Decoder } from '../../../shared/framing/types.js';
import type { TapDropReason, TapFailure, TapFrame, TapSource, WriteKind } from '../../../shared/tap.js';
import type { ConnectionInfo, TappedCall, WriteOrigin } from '../../model/connections.js';
import type { RouteConfig } from '../../model/route.js';
import { type RouteTap, tapClient } from '../../telemetry/route-tap.js';
import { asBuffer } from '../../util/buffers.js';
import type { Clock } from '../../util/clock.js';
import { ReplyGuesser } from './reply-guesser.js';
import { MAX_SHOWN_BYTES, type Wire, WireBytes, type WireCallbacks } from './wire-bytes.js';

const MAX_SHOWN_PAYLOAD = 1024 * 1024;
/** More than `PendingConnection` buffers during a handshake. */
const MAX_EARLY_FRAMES = 128;
/** What one step of a decoder takes of the tap's allowance, whether or not it makes an event. */
const STEP_COST = 32;

export interface TracedSocket {
  readonly info: ConnectionInfo;
  readonly context: { readonly config: RouteConfig; readonly clock: Clock };
  readonly device: string | undefined;
  /** How many bytes had been written when the handshake ended. Unset until then. */
  readonly handshakeEnd: number | undefined;
  readonly secrets:
    | { isIn(bytes: Uint8Array, extent: 'start' | 'whole'): boolean; conceal(error: FramegateError): FramegateError }
    | undefined;
}

/** A frame that was read before the socket was open. It may be the handshake's, or be passed on later. */
interface EarlyFrame {
  readonly payload: Uint8Array;
  wire?: Wire;
}

function whole(bytes: Uint8Array): Wire {
  return { size: bytes.length, bytes: bytes.subarray(0, MAX_SHOWN_BYTES) };
}

function showWire(event: TapFrame, { size, bytes }: Wire): void {
  event.size = size;
  event.bytes = bytes && asBuffer(bytes).toString('hex');
}

function hide(event: TapFrame): void {
  Object.assign(event, { hidden: true, size: undefined, bytes: undefined, payload: undefined });
}

function kindOf(origin: WriteOrigin): WriteKind {
  if (typeof origin === 'string') return origin;
  if (!origin.caller.client) return 'poll';
  return origin.awaitsReply ? 'request' : 'send';
}

export class SocketTrace implements WireCallbacks {
  readonly tap: RouteTap;
  readonly #socket: TracedSocket;
  readonly #wire = new WireBytes(this);
  readonly #guesser: ReplyGuesser;
  #early: EarlyFrame[] = [];
  /** The latest frame's event, to which `onFramed` has yet to add the bytes from the wire. */
  #latest: TapFrame | undefined;

  constructor(tap: RouteTap, socket: TracedSocket) {
    this.tap = tap;
    this.#socket = socket;
    this.#guesser = new ReplyGuesser(socket.context.config.replies);
  }

  /** While nobody could be shown a frame, the decoder is left to run at its full speed. */
  follow(decoder: Decoder): Decoder {
    if (this.tap.isHeard(this.#socket.device)) return this.#wire.follow(decoder);
    this.#wire.forget();
    return decoder;
  }

  onOpen(): void {
    const { info, context, device } = this.#socket;
    const handshake = context.config.handshake && true;
    if (handshake) this.#wire.hide();
    if (this.tap.admits(device)) this.tap.publish({ type: 'open', ...this.#source(), backend: info.shown, handshake });
  }

  onClose(error: FramegateError): void {
    this.#wire.finish();
    this.#reportFailure('close', error);
  }

  onError(error: FramegateError, call?: TappedCall): void {
    this.#reportFailure('error', error, call);
  }

  /** `payload` is unset for bytes that are written with no framing. */
  onWrite(origin: WriteOrigin, payload: Uint8Array | undefined, wire: () => Uint8Array): void {
    if (!this.#isOpen) return;
    const { config, clock } = this.#socket.context;
    const kind = kindOf(origin);
    const call = typeof origin === 'string' ? undefined : origin;
    const number = call || kind === 'send' ? this.tap.number(call) : undefined;
    if (call?.awaitsReply) this.#guesser.forget();
    else if (number && payload && (kind === 'poll' || !config.replies.none))
      this.#guesser.onWrite(payload, { number, writtenAt: clock.now() });
    const event = this.#newFrame('to-backend', kind, payload);
    if (!event) return;
    Object.assign(event, call && tapClient(call.caller.client), { call: number });
    showWire(event, whole(wire()));
    this.tap.publish(event);
  }

  /** `handle` deals with a frame that the decoder has just made. */
  onFrame(payload: Uint8Array, handle: () => void): void {
    this.#wire.frames++;
    this.#latest = undefined;
    if (this.#isOpen) this.#observe(payload, handle);
    else {
      if (this.#early.push({ payload: Buffer.from(payload) }) > MAX_EARLY_FRAMES) this.#early.shift();
      handle();
    }
  }

  /** `handle` deals with a frame that was read before the socket was open. */
  onReplay(payload: Uint8Array, handle: () => void, fromEnd?: number): void {
    const candidates = fromEnd ? this.#early.slice(-fromEnd) : this.#early;
    this.#observe(payload, handle, candidates.find((early) => equalBytes(early.payload, payload))?.wire);
  }

  onReplayed(): void {
    this.#early = [];
  }

  /** `end` is where the frame that came back ends among the socket's bytes. */
  onEcho(bytes: Uint8Array, end: number): void {
    if (end > (this.#socket.handshakeEnd ?? Infinity)) this.onSkipped('echo', whole(bytes));
  }

  around<Result>(step: () => Result): Result {
    this.tap.charge(STEP_COST);
    return this.tap.holding(step);
  }

  onFramed(wire: Wire): void {
    const early = this.#isOpen ? undefined : this.#early.at(-1);
    if (early) early.wire = { size: wire.size, bytes: wire.bytes && Buffer.from(wire.bytes) };
    else if (this.#latest && wire.bytes) showWire(this.#latest, wire);
    this.#latest = undefined;
  }

  onSkipped(reason: TapDropReason, wire: Wire): void {
    if (!this.#isOpen || !wire.size || this.#extendSkipped(reason, wire)) return;
    const event = this.#newFrame('from-backend', 'dropped', undefined, wire);
    if (!event) return;
    if (wire.bytes && this.#socket.secrets?.isIn(wire.bytes, 'start')) hide(event);
    this.tap.publish(Object.assign(event, { reason }));
  }

  get #isOpen(): boolean {
    return this.#socket.handshakeEnd !== undefined;
  }

  /** Adds to the previous event if it can, since a decoder may skip a run of junk one byte at a time. */
  #extendSkipped(reason: TapDropReason, { size, bytes }: Wire): boolean {
    const last = reason === 'junk' || reason === 'padding' ? this.tap.lastHeld : undefined;
    if (last?.type !== 'frame' || last.reason !== reason) return false;
    if (last.hidden) return true;
    if (!last.bytes || !bytes) return false;
    const total = (last.size ?? 0) + size;
    if (total > MAX_SHOWN_BYTES) return false;
    last.size = total;
    last.bytes += asBuffer(bytes).toString('hex');
    if (this.#socket.secrets?.isIn(fromHex(last.bytes), 'start')) hide(last);
    return true;
  }

  #observe(payload: Uint8Array, handle: () => void, wire?: Wire): void {
    const { tap } = this;
    const event = this.#newFrame('from-backend', 'message', payload, wire);
    this.#latest = event;
    tap.holding(() => {
      if (event) tap.publish(event);
      else this.#guesser.forget();
      tap.current = event;
      try {
        handle();
      } finally {
        tap.current = undefined;
      }
      if (event && this.#repeatsHandshake(event, payload)) {
        hide(event);
        this.#latest = undefined;
      }
      if (event?.kind !== 'message' && event?.kind !== 'closeOn') return;
      const call = this.#guesser.onMessage(payload, this.#socket.context.clock.now());
      if (call) Object.assign(event, { call: call.number, latency: tap.latencySince(call.writtenAt) });
    });
  }

  /**
   * Clients get a message anyway, so it is hidden only if it holds a whole payload of the handshake, not just the
   * start.
   */
  #repeatsHandshake({ kind, call }: TapFrame, payload: Uint8Array): boolean {
    const extent = kind === 'dropped' ? 'start' : 'whole';
    return kind !== 'reply' && call === undefined && !!this.#socket.secrets?.isIn(payload, extent);
  }

  #newFrame(
    direction: TapFrame['direction'],
    kind: TapFrame['kind'],
    payload: Uint8Array | undefined,
    wire?: Wire,
  ): TapFrame | undefined {
    const shown = payload && payload.length <= MAX_SHOWN_PAYLOAD ? payload : undefined;
    const cost = shown?.length ?? wire?.bytes?.length ?? (payload ? MAX_SHOWN_BYTES : 0);
    if (!this.tap.admits(this.#socket.device, cost)) return undefined;
    const event: TapFrame = {
      type: 'frame',
      ...this.#source(),
      direction,
      kind,
      payload: shown && spellReadably(shown),
    };
    if (wire) showWire(event, wire);
    return event;
  }

  #reportFailure(type: TapFailure['type'], error: FramegateError, call?: TappedCall): void {
    const { tap } = this;
    if (!this.#isOpen || !tap.admits(this.#socket.device)) return;
    const { code, message } = this.#socket.secrets?.conceal(error) ?? error;
    const caller = call && { ...tapClient(call.caller.client), call: tap.numberOf(call) };
    tap.publish({ type, ...this.#source(), ...caller, code, message });
  }

  #source(): TapSource {
    const { info, device } = this.#socket;
    return { time: new Date().toISOString(), socket: info.id, device, ...tapClient(info.client) };
  }
}
