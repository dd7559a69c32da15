import { FramegateError } from '../../../shared/errors.js';
import type { HeldAnswer } from '../../model/replies.js';
import type { Message } from '../../session/message-batch.js';
import type { Session } from '../../session/session.js';
import type { PendingConnection } from '../../upstream/pending-connection.js';
import { showDuration } from '../../util/clock.js';
import type { CloseReason } from '../../util/errors.js';
import { MultiplexedUpstream } from '../base/multiplexed-upstream.js';
import type { RouteContext } from '../base/route.js';
import type { DeviceBuffer } from './device-buffer.js';
import type { Presence } from './device-registry.js';

/** A device that has dialled in. When its socket ends, its clients are closed, and reconnect by the device's id. */
export class Device extends MultiplexedUpstream {
  readonly presence: Presence;

  readonly #buffer: DeviceBuffer;
  readonly #onLeft: () => void;
  #firstFrame: Uint8Array | undefined;
  #cancelStall: (() => void) | undefined;

  constructor(context: RouteContext, presence: Presence, buffer: DeviceBuffer, onLeft: () => void) {
    super(context);
    this.presence = presence;
    this.#buffer = buffer;
    this.#onLeft = onLeft;
  }

  /** `firstFrame` is the frame that named the device. */
  start(pending: PendingConnection, firstFrame: Uint8Array | undefined): void {
    this.#firstFrame = firstFrame;
    this.adopt(pending);
    this.#updatePause();
  }

  override join(session: Session): void {
    super.join(session);
    if (!session.client.oneCall) this.#buffer.flushTo(session);
    this.#updatePause();
  }

  override onReadComplete(): void {
    super.onReadComplete();
    this.#updatePause();
  }

  /** A TCP device with no id has a new port each time that it dials, so only its address identifies it. */
  protected owedKey(): string {
    const { accept, datagrams } = this.context.config;
    return accept?.identify || datagrams ? this.presence.device : this.presence.address;
  }

  protected override onConnect(): void {
    super.onConnect();
    if (this.#firstFrame) this.deliverFirstFrame(this.#firstFrame);
    this.#firstFrame = undefined;
  }

  protected override deliver(message: Message, answer?: HeldAnswer): void {
    if (this.hasListener) super.deliver(message, answer);
    else if (this.#buffer.overflowing) this.context.stats.dropFrame('overflow', undefined, this.presence.device);
    else {
      this.#buffer.add(message, answer);
      this.#updatePause();
    }
  }

  protected onDisconnect(reason: CloseReason): void {
    // What a paused socket had not read is gone with it, and cannot be counted in frames.
    if (this.#cancelStall) this.context.stats.countDrop('overflow', 1, this.presence.device);
    this.#cancelStall?.();
    this.#buffer.dropAnswers();
    for (const session of this.sessions) session.close({ ...reason, final: false });
    this.close(reason.error);
    this.#onLeft();
  }

  /** Closes the HTTP calls. Their replies would be stuck behind buffered frames, which only other clients can take. */
  #refuseCallers(): void {
    const message = "the device's buffer is full, so it is not read until a WebSocket client takes its messages";
    for (const session of this.sessions)
      if (session.client.oneCall) session.close({ error: new FramegateError('OVERLOADED', message) });
  }

  #updatePause(): void {
    const paused = !!this.connection && this.#buffer.full && !this.hasListener;
    if (paused) this.#refuseCallers();
    if (paused === (this.#cancelStall !== undefined)) return;
    const { stall } = this.context.config.timeouts;
    if (paused) this.pause();
    else this.resume();
    this.#cancelStall?.();
    this.#cancelStall = paused
      ? this.context.clock.after(stall, () => {
          const message = `no client came for the device's frames within timeouts.stall (${showDuration(stall)})`;
          if (stall !== Infinity) this.abandon(new FramegateError('SLOW_CLIENT', message));
        })
      : undefined;
  }
}
