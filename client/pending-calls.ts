import { FramegateError, type Outcome } from '../shared/errors.js';
import { CANCEL, NO_BYTES, PING_ID, type ServerInfo, STREAM, type WireRecord } from '../shared/protocol.js';
import { MAX_DELAY_MS } from '../shared/timers.js';
import type { AsyncQueue } from './async-queue.js';

/** How long a timed-out call waits for the bridge to say whether it was written, and what the backend sent. */
const CANCEL_WAIT_MS = 200;

export interface PendingCall extends WireRecord {
  timeout: number;
  signal?: AbortSignal;
  /** Made by `setup`, so it goes first and does not outlive its socket. */
  fromSetup: boolean;
  queue?: AsyncQueue;
  resolve(value?: unknown): void;
  reject(error: unknown): void;
  deadline: number;
  cancelled?: boolean;
}

/** The unsettled calls: `waiting` in the SDK, or `sent` to the bridge. A call has an `id` only once it is sent. */
export class PendingCalls {
  waiting = new Set<PendingCall>();
  readonly sent = new Map<number, PendingCall>();
  /** Why calls are being held back. The error of a call that times out quotes it. */
  blockedBy: FramegateError | undefined;
  /** The total size of the calls in `sent`. */
  bytes = 0;
  readonly #wake: () => void;
  readonly #onSilence: () => void;
  // One listener serves all of a signal's calls: adding or removing a listener takes time for each other listener.
  readonly #bySignal = new Map<EventTarget, Set<PendingCall>>();
  #cancels: WireRecord[] = [];
  #lastId = 0;
  // One timer serves all calls: in a browser, setting and clearing one costs more than the rest of a request.
  #timer: ReturnType<typeof setTimeout> | undefined;
  #timerAt = Infinity;

  /** `onSilence` is called when the bridge leaves a CANCEL unanswered. */
  constructor(wake: () => void, onSilence: () => void) {
    this.#wake = wake;
    this.#onSilence = onSilence;
  }

  all(): PendingCall[] {
    return [...this.sent.values(), ...this.waiting];
  }

  add(call: PendingCall): void {
    const { signal } = call;
    if (signal) {
      signal.throwIfAborted();
      signal.addEventListener('abort', this.#onAbort);
      this.#bySignal.set(signal, (this.#bySignal.get(signal) ?? new Set()).add(call));
    }
    this.#armTimer(call.deadline);
    this.waiting.add(call);
    this.#wake();
  }

  /** The records that may go out now. With no `serverInfo` only cancels do, and until `open` only `setup`'s calls. */
  release(serverInfo: ServerInfo | undefined, open: boolean): WireRecord[] {
    const records = this.#cancels.splice(0);
    let now: number | undefined;
    for (const call of this.waiting) {
      if (!serverInfo || this.sent.size >= serverInfo.calls || this.bytes > serverInfo.bytes) break;
      if (!open && !call.fromSetup) continue;
      now ??= performance.now();
      const remaining = call.deadline - now;
      const size = call.body.length - (call.type === STREAM ? 4 : 0);
      // A background tab's timers run late, so the deadline is checked here too.
      if (remaining <= 0) this.#expire(call);
      else if (size > serverInfo.maxPayload) {
        const message = `the payload of ${size} bytes is over the route's maxFrameSize (${serverInfo.maxPayload})`;
        this.abort(call, new FramegateError('FRAME_TOO_LARGE', message, 'not-sent'));
      } else {
        this.#lastId = (this.#lastId % (PING_ID - 1)) + 1;
        call.id = this.#lastId;
        call.value = remaining > MAX_DELAY_MS ? 0 : Math.ceil(remaining);
        this.waiting.delete(call);
        this.sent.set(call.id, call);
        this.bytes += call.body.length;
        records.push(call);
      }
    }
    return records;
  }

  /** Ends a call for which the bridge has sent its final record: REPLY, DONE or ERROR. */
  settle(call: PendingCall, error?: FramegateError, value?: unknown): void {
    this.sent.delete(call.id);
    this.bytes -= call.body.length;
    this.#forget(call);
    if (!error) call.resolve(value);
    else
      call.reject(call.cancelled && error.code === 'TIMEOUT' ? this.#timeoutError(call, error.outcome, error) : error);
  }

  /** Rejects now. A call that was sent still counts against the bridge's limits until the bridge settles it. */
  abort(call: PendingCall, error: unknown): void {
    this.#cancel(call);
    this.#forget(call);
    call.reject(error);
  }

  reject(cause: FramegateError, which: (call: PendingCall) => boolean = () => true): void {
    for (const call of this.all().filter(which)) {
      this.abort(call, new FramegateError(cause.code, cause.message, call.id ? 'unknown' : 'not-sent'));
    }
  }

  /** The WebSocket is gone. With `unwritten`, the bridge has said that it wrote none of the unsettled calls. */
  disconnect(cause: FramegateError, unwritten: boolean): void {
    const returned: PendingCall[] = [];
    for (const call of this.sent.values()) {
      if (!unwritten) this.abort(call, new FramegateError(cause.code, cause.message));
      else if (call.cancelled) this.abort(call, this.#timeoutError(call, 'not-sent', cause));
      else returned.push(call);
      call.id = 0;
    }
    this.waiting = new Set([...returned, ...this.waiting]);
    this.sent.clear();
    this.#cancels = [];
    this.bytes = 0;
  }

  stopTimer(): void {
    clearTimeout(this.#timer);
    this.#timerAt = Infinity;
  }

  #armTimer(time: number): void {
    if (!(time < this.#timerAt)) return;
    this.stopTimer();
    this.#timerAt = time;
    this.#timer = setTimeout(
      () => {
        this.stopTimer();
        for (const call of this.all()) {
          if (call.deadline <= performance.now()) this.#expire(call);
          this.#armTimer(call.deadline);
        }
      },
      Math.min(time - performance.now(), MAX_DELAY_MS),
    );
  }

  #expire(call: PendingCall): void {
    if (call.id && !call.cancelled) {
      this.#cancel(call);
      return;
    }
    if (call.id) this.#onSilence();
    call.deadline = Infinity;
    this.abort(call, this.#timeoutError(call, call.id ? 'unknown' : 'not-sent', this.blockedBy));
  }

  #timeoutError(call: PendingCall, outcome: Outcome, cause?: FramegateError): FramegateError {
    const message = `the call's timeout of ${call.timeout} ms ran out${cause ? `: ${cause.message}` : ''}`;
    return new FramegateError('TIMEOUT', message, outcome);
  }

  #cancel(call: PendingCall): void {
    if (this.sent.has(call.id) && !call.cancelled) {
      this.#cancels.push({ type: CANCEL, id: call.id, value: 0, body: NO_BYTES });
      call.deadline = performance.now() + CANCEL_WAIT_MS;
      this.#armTimer(call.deadline);
      this.#wake();
    }
    call.cancelled = true;
  }

  #forget(call: PendingCall): void {
    const { signal } = call;
    const calls = signal && this.#bySignal.get(signal);
    if (calls?.delete(call) && !calls.size) {
      this.#bySignal.delete(signal as AbortSignal);
      signal?.removeEventListener('abort', this.#onAbort);
    }
    this.waiting.delete(call);
    this.#wake();
  }

  readonly #onAbort = ({ target }: Event): void => {
    for (const call of this.#bySignal.get(target as AbortSignal) ?? []) this.abort(call, call.signal?.reason);
  };
}
