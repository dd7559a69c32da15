// Turns a tap's events into the text of a recording. It has no I/O.

import type { TapEvent, TapFailure, TapFrame } from '../../../shared/tap.js';
import { RECORDING_VERSION } from '../../config/recording.js';

/** A larger recording would take the bridge seconds to load. */
export const MAX_RECORDED_FRAMES = 20_000;
export const MAX_RECORDED_BYTES = 16 * 1024 * 1024;
/** A message that comes this soon after a socket opens, and before any write, is its greeting. */
const GREETING_WITHIN_MS = 500;
/** Dropped frames that the backend did say, and that the route would treat alike if a mock said them. */
const KEPT_DROPS: readonly unknown[] = ['unheard', 'overflow', 'ignored', 'unreadable', 'late'];

interface Exchange {
  readonly request: string;
  readonly reply: string[];
  delay: number;
  /** `waiting`: its reply is due. `spoiled`: it would play wrongly, since part of it was lost. */
  state: 'waiting' | 'whole' | 'spoiled';
}

interface Message {
  readonly message: string;
  readonly delay: number;
  once: boolean;
}

interface Socket {
  /** Those that may yet get a frame, by their number. */
  readonly exchanges: Map<number, Exchange>;
  latest?: Exchange;
  /** When it opened, for as long as a frame could be its greeting. */
  greetsSince?: number;
  heardAt: number;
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

export class Recorder {
  /** Some frames are not in the recording, though the route carried them. */
  hasGaps = false;
  isFull = false;
  readonly #entries: (Exchange | Message)[] = [];
  readonly #sockets = new Map<string, Socket>();
  /** Messages are taken from one socket at a time, or each would be there once for every client. */
  #speaker: string | undefined;
  #hasGreeting = false;
  #datagrams = false;
  #startedAt = 0;
  #frames = 0;
  #bytes = 0;

  get counts(): { requests: number; messages: number } {
    const entries = this.#playable();
    const messages = entries.filter((entry) => 'message' in entry).length;
    return { requests: entries.length - messages, messages };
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
      this.#sockets.set(event.socket, { exchanges: new Map(), greetsSince: time, heardAt: time });
    } else if (event.type === 'frame') this.#onFrame(event);
    else this.#onFailure(event);
  }

  #playable(): (Exchange | Message)[] {
    const whole = this.#entries.filter((entry) => 'message' in entry || entry.state === 'whole');
    const answered = new Set(whole.flatMap((entry) => ('reply' in entry && entry.reply.length ? entry.request : [])));
    const latest = new Set([...this.#sockets.values()].map((socket) => socket.latest));
    // Nothing says that a send's reply is still to come, but that the same one has had a reply before.
    return whole.filter(
      (entry) => 'message' in entry || entry.reply.length || !latest.has(entry) || !answered.has(entry.request),
    );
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
    this.#speaker = undefined;
  }

  #onFailure({ type, socket: id, call = 0, code }: TapFailure): void {
    const socket = this.#sockets.get(id);
    const exchange = socket?.exchanges.get(call);
    // A timeout can be played, and a lost socket cannot.
    if (exchange?.state === 'waiting' && code === 'TIMEOUT' && !exchange.reply.length) exchange.state = 'whole';
    if (type !== 'close') return;
    if (this.#speaker === id) this.#speaker = undefined;
    // The calls that a close fails are reported after it.
    if (![...(socket?.exchanges.values() ?? [])].some(({ state }) => state === 'waiting')) this.#sockets.delete(id);
  }

  #onFrame(frame: TapFrame): void {
    const { kind, reason, payload, call } = frame;
    if (['heartbeat', 'answer', 'nak'].includes(kind)) return;
    const socket: Socket = this.#sockets.get(frame.socket) ?? { exchanges: new Map(), heardAt: this.#startedAt };
    // A frame that ends its socket is the last word on the latest request.
    const exchange = socket.exchanges.get(call ?? 0) ?? (kind === 'closeOn' ? socket.latest : undefined);
    const isKept = kind !== 'dropped' || KEPT_DROPS.includes(reason);
    if (payload === undefined && isKept) {
      this.hasGaps = true;
      if (exchange) exchange.state = 'spoiled';
    }
    if (payload === undefined || !isKept || !this.#hasRoom(payload)) return;
    this.#sockets.set(frame.socket, socket);
    if (frame.direction === 'to-backend') this.#addRequest(socket, frame, payload);
    else if (exchange) this.#addReply(exchange, frame, payload);
    else if (call === undefined && frame.last === undefined && reason !== 'late' && kind !== 'closeOn')
      this.#addMessage(socket, frame, payload);
  }

  #hasRoom(payload: string): boolean {
    this.#bytes += payload.length;
    this.isFull = ++this.#frames > MAX_RECORDED_FRAMES || this.#bytes > MAX_RECORDED_BYTES;
    return !this.isFull;
  }

  #addRequest(socket: Socket, { kind, call = 0 }: TapFrame, request: string): void {
    const exchange: Exchange = { request, reply: [], delay: 0, state: kind === 'send' ? 'whole' : 'waiting' };
    this.#entries.push(exchange);
    socket.exchanges.set(call, exchange);
    socket.latest = exchange;
    socket.greetsSince = undefined;
  }

  #addReply(exchange: Exchange, { latency = 0, last = true }: TapFrame, payload: string): void {
    if (exchange.state === 'spoiled') return;
    if (!exchange.reply.length) exchange.delay = latency;
    exchange.reply.push(payload);
    exchange.state = last ? 'whole' : 'waiting';
  }

  #addMessage(socket: Socket, frame: TapFrame, message: string): void {
    const time = Date.parse(frame.time);
    const delay = Math.max(0, time - socket.heardAt);
    const isGreeting = socket.greetsSince !== undefined && time - socket.greetsSince <= GREETING_WITHIN_MS;
    socket.heardAt = time;
    socket.greetsSince = undefined;
    if (isGreeting && this.#hasGreeting) return;
    if (!isGreeting) this.#speaker ??= frame.socket;
    if (!isGreeting && this.#speaker !== frame.socket) return;
    this.#hasGreeting ||= isGreeting;
    this.#entries.push({ message, delay, once: isGreeting });
  }
}
