import { Duplex } from 'node:stream';
import type { PlayedSocket } from '../model/connector.js';
import { DeadlineTimer, systemClock } from '../util/clock.js';
import { toFramegateError } from '../util/errors.js';
import type { Playback, RecordedMessage, Rotation } from './playback.js';

/** With this many frames unsent, it stops reading, as a busy device would. */
const MAX_UNSENT_FRAMES = 1024;
const FRAMES_PER_TURN = 64;
/** Messages with no delays would otherwise take all of the bridge's time. */
const MIN_ROUND_MS = 10;

export interface MockMessage extends RecordedMessage {
  /** The route could take it for a reply, so it waits while one is due. */
  readonly waitsForReplies: boolean;
}

/** A recording, made ready for one route. */
export interface Mock {
  readonly playback: Playback;
  readonly messages: readonly MockMessage[];
  readonly datagrams: boolean;
  /** A reply may not overtake an earlier one. */
  readonly inOrder: boolean;
  /** The silence that must follow each frame. */
  readonly gap: number;
  /** A frame is ended by the end of the stream. */
  readonly endsStream: boolean;
  /** Throws as the route's framing would, for a payload that no backend could be sent. */
  checkRequest(payload: Uint8Array): void;
  /** A payload, as the backend would frame it. */
  encode(payload: Uint8Array): Uint8Array;
}

interface Unsent {
  readonly at: number;
  readonly payload: () => Uint8Array;
}

/** A socket whose other end is a recording. It runs in real time, as a device does. */
export class MockSocket extends Duplex implements PlayedSocket {
  readonly #mock: Mock;
  readonly #rotation: Rotation;
  readonly #timer = new DeadlineTimer(systemClock, () => this.#pump());
  /** The frames of replies, the soonest first. */
  readonly #unsent: Unsent[] = [];
  #round: readonly MockMessage[];
  #nextMessage = 0;
  #messageAt: number;
  #roundBegan = systemClock.now();
  #quietUntil = 0;
  #immediate: NodeJS.Immediate | undefined;
  #heldWrite: (() => void) | undefined;
  #wantsData = false;
  #hasEnded = false;
  #peerHasEnded = false;

  constructor(mock: Mock, rotation: Rotation) {
    super({ readableObjectMode: mock.datagrams });
    this.#mock = mock;
    this.#rotation = rotation;
    this.#round = mock.messages;
    this.#messageAt = this.#roundBegan + (mock.messages[0]?.delay ?? Infinity);
  }

  prepareWrite(payload: Uint8Array, isAnswer: boolean): () => void {
    const { playback } = this.#mock;
    const nextReply = playback.find(payload);
    if (!nextReply && !isAnswer) {
      this.#mock.checkRequest(payload);
      throw playback.notRecorded(payload);
    }
    return () => {
      const { reply = [], delay = 0 } = nextReply?.(this.#rotation) ?? {};
      const at = Math.max(systemClock.now() + delay, (this.#mock.inOrder && this.#unsent.at(-1)?.at) || 0);
      const place = this.#unsent.findLastIndex((earlier) => earlier.at <= at) + 1;
      const later = this.#unsent.splice(place);
      for (const make of reply) this.#unsent.push({ at, payload: make });
      for (const frame of later) this.#unsent.push(frame);
      this.#pumpSoon();
    };
  }

  override _read(): void {
    this.#wantsData = true;
    this.#pumpSoon();
  }

  override _write(_chunk: Buffer, _encoding: string, done: () => void): void {
    if (this.#unsent.length < MAX_UNSENT_FRAMES || this.#hasEnded) done();
    else this.#heldWrite = done;
  }

  override _final(done: () => void): void {
    this.#peerHasEnded = true;
    this.#pumpSoon();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#timer.clear();
    clearImmediate(this.#immediate);
    done(error);
  }

  #pumpSoon(): void {
    this.#immediate ??= setImmediate(() => {
      this.#immediate = undefined;
      this.#pump();
    });
  }

  #pump(): void {
    for (let sent = 0; this.#wantsData && !this.#hasEnded && !this.destroyed; sent++) {
      if (sent === FRAMES_PER_TURN) {
        this.#pumpSoon();
        break;
      }
      if (!this.#sendNext()) break;
    }
    const held = this.#heldWrite;
    if (!held || (this.#unsent.length >= MAX_UNSENT_FRAMES && !this.#hasEnded)) return;
    this.#heldWrite = undefined;
    held();
  }

  /** Returns false if nothing is due yet. */
  #sendNext(): boolean {
    const [reply] = this.#unsent;
    if (!reply && this.#peerHasEnded) return this.#end();
    const message = this.#round[this.#nextMessage];
    const messageAt = reply && message?.waitsForReplies ? Infinity : this.#messageAt;
    const at = Math.max(Math.min(reply?.at ?? Infinity, messageAt), this.#quietUntil);
    if (at > systemClock.now()) {
      this.#timer.set(at);
      return false;
    }
    if (message && messageAt < (reply?.at ?? Infinity)) {
      this.#scheduleMessage();
      this.#send(() => message.message);
    } else if (reply) {
      this.#unsent.shift();
      this.#send(reply.payload);
    }
    return true;
  }

  #scheduleMessage(): void {
    const now = systemClock.now();
    let earliest = now;
    if (++this.#nextMessage === this.#round.length) {
      this.#round = this.#round.filter(({ once }) => !once);
      this.#nextMessage = 0;
      earliest = this.#roundBegan + MIN_ROUND_MS;
      this.#roundBegan = Math.max(now, earliest);
    }
    // The delay counts from when the last message was due, so late timers cause no drift. After a longer stall it counts
    // from now, so that no burst follows.
    const delay = this.#round[this.#nextMessage]?.delay ?? Infinity;
    this.#messageAt = Math.max((now - this.#messageAt < delay ? this.#messageAt : now) + delay, earliest);
  }

  #send(payload: () => Uint8Array): void {
    const { gap, endsStream } = this.#mock;
    let frame: Uint8Array;
    try {
      frame = this.#mock.encode(payload());
    } catch (thrown) {
      this.destroy(toFramegateError(thrown, 'BAD_FRAME', 'the mock could not make its reply'));
      return;
    }
    // `_read` may be called before `push` returns.
    this.#wantsData = false;
    if (this.push(frame)) this.#wantsData = true;
    if (gap) this.#quietUntil = systemClock.now() + gap;
    if (endsStream) this.#end();
  }

  #end(): false {
    this.#hasEnded = true;
    this.push(null);
    return false;
  }
}
