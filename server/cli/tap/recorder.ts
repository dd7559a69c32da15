// Turns a tap's events into the text of a recording. It has no I/O.

import type { TapDropReason, TapEvent, TapFailure, TapFrame } from '../../../shared/tap.js';
import { RECORDING_VERSION } from '../../config/recording.js';

/** A larger recording would take the bridge seconds to load. */
export const MAX_RECORDED_FRAMES = 20_000;
export const MAX_RECORDED_BYTES = 16 * 1024 * 1024;
/** A message that comes this soon after a socket opens, and before any reply, begins its greeting. */
const GREETING_WITHIN_MS = 500;
const GREETING_LASTS_MS = 15;
/** A mock repeats the messages only if they span at least this long. A shorter burst would repeat as a flood. */
const SHORTEST_ROUND_MS = { few: 1000, many: 100 };
const FEW_MESSAGES = 2;
/** Dropped frames that the backend did say, and that the route would treat alike if a mock said them. */
const KEPT_DROPS: readonly (TapDropReason | undefined)[] = ['unheard', 'overflow', 'ignored', 'unreadable', 'late'];

interface Exchange {
  readonly request: string;
  readonly reply: string[];
  /** The bridge matched no reply to it, so any that it has is the tap's guess. */
  readonly isSend: boolean;
  delay: number;
  /** `waiting`: its reply is due. `spoiled`: it would play wrongly, since part of it was lost. */
  state: 'waiting' | 'whole' | 'spoiled';
}

interface Message {
  readonly message: string;
  readonly delay: number;
  readonly once: boolean;
}

interface Socket {
  /** The exchanges that may yet get a frame, by the number of their call. */
  readonly exchanges: Map<number, Exchange>;
  latest?: Exchange;
  /** Until when a message would be part of its greeting. */
  greetsUntil: number;
  hasGreeted?: true;
  lastMessageAt: number;
}

function quoted(payload: string): string {
  return `'${payload.replaceAll("'", "''")}'`;
}

function showDelay(delay: number): string {
  return `, delay: ${Math.round(delay)}ms`;
}

function lineOf(entry: Exchange | Message): string {
  if ('message' in entry)
    return `  - { message: ${quoted(entry.message)}${showDelay(entry.delay)}${entry.once ? ', once: true' : ''} }\n`;
  const frames = entry.reply.map(quoted);
  const reply = frames.length ? `, reply: ${frames.length > 1 ? `[${frames.join(', ')}]` : frames[0]}` : '';
  return `  - { request: ${quoted(entry.request)}${reply}${entry.delay >= 0.5 ? showDelay(entry.delay) : ''} }\n`;
}

function isWhole(entry: Exchange | Message): boolean {
  return 'message' in entry || entry.state === 'whole';
}

export class Recorder {
  /** Some frames are not in the recording, though the route carried them. */
  hasGaps = false;
  isFull = false;
  readonly #entries: (Exchange | Message)[] = [];
  readonly #sockets = new Map<string, Socket>();
  /** Messages are taken from one socket at a time, or each would be there once for every client. */
  #messageSocket: string | undefined;
  /** The greeting is taken from the first socket that has one. */
  #greetingSocket: string | undefined;
  #datagrams = false;
  #startedAt = 0;
  #frames = 0;
  #bytes = 0;

  get counts(): Record<'requests' | 'messages' | 'guessed' | 'unfinished', number> {
    const entries = this.#playable();
    const messages = entries.filter((entry) => 'message' in entry).length;
    const guessed = entries.filter((entry) => 'reply' in entry && entry.isSend && entry.reply.length).length;
    return {
      requests: entries.length - messages,
      messages,
      guessed,
      unfinished: this.#entries.length - entries.length,
    };
  }

  get isEmpty(): boolean {
    return !this.#entries.some(isWhole);
  }

  get text(): string {
    const lines = this.#playable().map(lineOf).join('');
    return `version: ${RECORDING_VERSION}\n${this.#datagrams ? 'datagrams: true\n' : ''}frames:${lines ? '\n' : ' []\n'}${lines}`;
  }

  add(event: TapEvent): void {
    if (this.isFull) return;
    if (event.type === 'start') {
      this.#datagrams = event.datagrams;
      this.#startedAt = Date.parse(event.time);
    } else if (event.type === 'missed' || event.type === 'notice') this.#onGap(Date.parse(event.time));
    else if (event.type === 'open') {
      const time = Date.parse(event.time);
      this.#sockets.set(event.socket, {
        exchanges: new Map(),
        greetsUntil: time + GREETING_WITHIN_MS,
        lastMessageAt: time,
      });
    } else if (event.type === 'frame') this.#onFrame(event);
    else this.#onFailure(event);
  }

  #playable(): (Exchange | Message)[] {
    const whole = this.#entries.filter(isWhole);
    const answered = new Set(whole.flatMap((entry) => ('reply' in entry && entry.reply.length ? entry.request : [])));
    const latest = new Set([...this.#sockets.values()].map((socket) => socket.latest));
    // A socket's last send is taken to await its reply if the same payload has been answered before.
    const awaitsReply = (exchange: Exchange): boolean =>
      exchange.isSend && !exchange.reply.length && latest.has(exchange) && answered.has(exchange.request);
    const round = whole.filter((entry) => 'message' in entry && !entry.once);
    const shortest = SHORTEST_ROUND_MS[round.length > FEW_MESSAGES ? 'many' : 'few'];
    const repeats = round.reduce((time, { delay }) => time + delay, 0) >= shortest;
    return whole.flatMap<Exchange | Message>((entry) => {
      if ('message' in entry) return repeats ? entry : { ...entry, once: true };
      return awaitsReply(entry) ? [] : entry;
    });
  }

  /** Any reply under way may have lost a frame. */
  #onGap(time: number): void {
    this.#startedAt = time;
    this.hasGaps = true;
    for (const { exchanges } of this.#sockets.values()) {
      for (const exchange of exchanges.values())
        if (exchange.state === 'waiting' || !exchange.reply.length) exchange.state = 'spoiled';
    }
    this.#sockets.clear();
    this.#messageSocket = undefined;
  }

  #onFailure({ type, socket: id, call = 0, code }: TapFailure): void {
    const socket = this.#sockets.get(id);
    const exchange = socket?.exchanges.get(call);
    // A timeout can be played, and a lost socket cannot.
    if (exchange?.state === 'waiting' && code === 'TIMEOUT' && !exchange.reply.length) exchange.state = 'whole';
    if (type !== 'close') return;
    if (this.#messageSocket === id) this.#messageSocket = undefined;
    // The calls that a close fails are reported after it.
    if (![...(socket?.exchanges.values() ?? [])].some(({ state }) => state === 'waiting')) this.#sockets.delete(id);
  }

  #onFrame(frame: TapFrame): void {
    const { kind, reason, payload, call } = frame;
    if (['heartbeat', 'answer', 'nak'].includes(kind) || frame.hidden) return;
    const socket: Socket = this.#sockets.get(frame.socket) ?? {
      exchanges: new Map(),
      greetsUntil: 0,
      lastMessageAt: this.#startedAt,
    };
    // A frame that ends its socket answers the latest request, unless that has had a reply.
    const endsLatest = kind === 'closeOn' && !socket.latest?.reply.length;
    const exchange = socket.exchanges.get(call ?? 0) ?? (endsLatest ? socket.latest : undefined);
    const isKept = kind !== 'dropped' || KEPT_DROPS.includes(reason);
    if (payload === undefined && isKept) {
      this.hasGaps = true;
      if (exchange) exchange.state = 'spoiled';
    }
    if (payload === undefined || !isKept || !this.#hasRoom(payload)) return;
    this.#sockets.set(frame.socket, socket);
    if (frame.direction === 'to-backend') this.#addRequest(socket, frame, payload);
    else if (exchange) {
      socket.greetsUntil = 0;
      this.#addReply(exchange, frame, payload);
    } else if (call === undefined && frame.last === undefined && reason !== 'late' && kind !== 'closeOn')
      this.#addMessage(socket, frame, payload);
  }

  #hasRoom(payload: string): boolean {
    this.#bytes += payload.length;
    this.isFull = ++this.#frames > MAX_RECORDED_FRAMES || this.#bytes > MAX_RECORDED_BYTES;
    return !this.isFull;
  }

  #addRequest(socket: Socket, { kind, call = 0 }: TapFrame, request: string): void {
    const isSend = kind === 'send';
    const exchange: Exchange = { request, reply: [], isSend, delay: 0, state: isSend ? 'whole' : 'waiting' };
    this.#entries.push(exchange);
    socket.exchanges.set(call, exchange);
    socket.latest = exchange;
  }

  #addReply(exchange: Exchange, { latency = 0, last = true }: TapFrame, payload: string): void {
    if (exchange.state === 'spoiled') return;
    if (!exchange.reply.length) exchange.delay = latency;
    exchange.reply.push(payload);
    exchange.state = last ? 'whole' : 'waiting';
  }

  #addMessage(socket: Socket, frame: TapFrame, message: string): void {
    const time = Date.parse(frame.time);
    const delay = Math.max(0, time - socket.lastMessageAt);
    const isGreeting = time <= socket.greetsUntil;
    socket.lastMessageAt = time;
    if (isGreeting && !socket.hasGreeted)
      Object.assign(socket, { hasGreeted: true, greetsUntil: time + GREETING_LASTS_MS });
    if (isGreeting) this.#greetingSocket ??= frame.socket;
    else this.#messageSocket ??= frame.socket;
    if (frame.socket === (isGreeting ? this.#greetingSocket : this.#messageSocket))
      this.#entries.push({ message, delay, once: isGreeting });
  }
}
