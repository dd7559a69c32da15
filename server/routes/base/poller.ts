import { FramegateError } from '../../../shared/errors.js';
import type { Caller } from '../../dispatch/call.js';
import { Call } from '../../dispatch/call.js';
import { asPayloadError, classify } from '../../dispatch/classify.js';
import type { Dispatcher } from '../../dispatch/dispatcher.js';
import type { Poll } from '../../model/replies.js';
import type { Message } from '../../session/message-batch.js';
import { showDuration } from '../../util/clock.js';
import type { RouteContext } from './route.js';

/** A reply of several frames that is longer than this is not kept for the next client, who waits for a fresh one. */
const MAX_KEPT_BYTES = 1024 * 1024;
const FRAME_OVERHEAD = 128;
/** A reply is given to a new client for this many periods. */
const FRESH_PERIODS = 2;

/**
 * For each route's polls, the one that a new socket begins with. A poll that fails may end its socket, so if each socket
 * began with the first poll, those after it would never be made.
 */
const firstPolls = new WeakMap<readonly Poll[], number>();

/** One entry of `polling`, on one socket. */
interface PollState {
  readonly poll: Poll;
  dueAt: number;
  cancelTimer?: () => void;
  /** The poll's current call, until it is answered or has failed. */
  call?: Call;
  madeAt: number;
  /** The reply so far, and what it costs. */
  frames: Uint8Array[];
  cost: number;
  latest?: { readonly frames: readonly Uint8Array[]; readonly at: number };
}

/** Makes the `polling` requests of one socket, as one more caller among its clients. It ends with that socket. */
export class Poller implements Caller {
  readonly congested = false;
  readonly plain = false;
  listening = false;
  readonly #context: RouteContext;
  readonly #dispatcher: Dispatcher;
  readonly #publish: (message: Message) => boolean;
  readonly #polls: readonly Poll[];
  readonly #states: PollState[];
  #running = false;

  /** `publish` gives a message to every client, and returns whether any has it. */
  constructor(context: RouteContext, dispatcher: Dispatcher, publish: (message: Message) => boolean) {
    this.#context = context;
    this.#dispatcher = dispatcher;
    this.#publish = publish;
    this.#polls = context.config.replies.polls ?? [];
    const first = firstPolls.get(this.#polls) ?? 0;
    this.#states = [...this.#polls.slice(first), ...this.#polls.slice(0, first)].map((poll) => ({
      poll,
      dueAt: -Infinity,
      madeAt: 0,
      frames: [],
      cost: 0,
    }));
  }

  /** What a new client is given: each reply that is fresh enough, and the start of any that is under way. */
  latest(): Uint8Array[] {
    const now = this.#context.clock.now();
    const fresh = this.#states.flatMap(({ latest, poll }) =>
      latest && now - latest.at <= FRESH_PERIODS * poll.every ? latest.frames : [],
    );
    return [...fresh, ...this.#states.flatMap(({ call, frames }) => (call ? frames : []))];
  }

  /** Due times are kept across a stop, so that clients who join and leave cannot make the polls more frequent. */
  start(): void {
    if (this.#running) return;
    this.#running = true;
    // A poll that fails at once may end the socket, and so stop this.
    for (const state of this.#states) if (this.#running) this.#tick(state);
  }

  stop(): void {
    this.#running = false;
    // Last first. Otherwise, cancelling one poll could let the next in the queue be written.
    for (const state of this.#states.toReversed()) {
      const { call } = state;
      state.cancelTimer?.();
      // A poll in flight still gets its reply. An unmatched poll is forgotten, since with no client its reply would go
      // to the device's buffer and never reach the poller.
      if (!call || (call.written && call.awaitsReply)) continue;
      state.call = undefined;
      if (!call.written) this.#dispatcher.cancel(call);
    }
  }

  /** Where no replies are matched, every frame is a message, and the next one is taken to answer the oldest poll. */
  onMessage(payload: Uint8Array): void {
    const [oldest] = this.#states.filter(({ call }) => call?.written).sort((a, b) => a.madeAt - b.madeAt);
    if (oldest) this.#keep(oldest, payload, true);
  }

  onReply(call: Call, payload: Uint8Array, last: boolean): void {
    const state = this.#stateOf(call);
    if (state) this.#keep(state, payload, last);
    this.listening = this.#publish(payload);
  }

  onWritten(): void {}

  onFailed(call: Call, error: FramegateError): void {
    const state = this.#stateOf(call);
    if (!state) return;
    state.call = undefined;
    if (call.written) firstPolls.set(this.#polls, this.#polls.indexOf(state.poll) + 1);
    this.#context.stats.countFailure('a poll', error, { poll: state.poll.name });
    // A reply came but could not be read, so the clients are told that they have lost a message.
    if (error.code === 'BAD_FRAME') this.#publish(error);
  }

  #stateOf(call: Call): PollState | undefined {
    return this.#states.find((state) => state.call === call);
  }

  #tick(state: PollState): void {
    const { clock } = this.#context;
    const { every } = state.poll;
    const now = clock.now();
    const isDue = state.dueAt <= now;
    // A late timer does not shift later polls, and missed periods are not made up for.
    if (isDue) state.dueAt = (now - state.dueAt < every ? state.dueAt : now) + every;
    state.cancelTimer = clock.after(state.dueAt - now, () => this.#tick(state));
    this.#expire(state, now);
    if (isDue && !state.call) this.#ask(state, now);
  }

  /** Where no replies are matched, the call ends with its write, and so has no timeout of its own. */
  #expire({ call, madeAt }: PollState, now: number): void {
    const { reply } = this.#context.config.timeouts;
    if (!call?.ended || now < madeAt + reply) return;
    this.onFailed(call, new FramegateError('TIMEOUT', `no frame came within timeouts.reply (${showDuration(reply)})`));
  }

  #ask(state: PollState, now: number): void {
    const policy = this.#context.config.replies;
    const call = new Call(this, 0, policy.none ? 'send' : 'request', state.poll.send);
    call.operation = state.poll.operation;
    Object.assign(state, { call, madeAt: now, frames: [], cost: 0 });
    try {
      classify(call, policy);
    } catch (thrown) {
      call.fail(asPayloadError(thrown));
      return;
    }
    this.#dispatcher.submit(call);
  }

  #keep(state: PollState, payload: Uint8Array, last: boolean): void {
    const isFirst = !state.cost;
    state.cost += FRAME_OVERHEAD + payload.length;
    const fits = isFirst || state.cost <= MAX_KEPT_BYTES;
    if (fits) state.frames.push(new Uint8Array(payload));
    if (!last) return;
    state.call = undefined;
    state.latest = fits ? { frames: state.frames, at: this.#context.clock.now() } : undefined;
  }
}
