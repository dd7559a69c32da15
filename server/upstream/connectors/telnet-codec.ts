// Telnet (RFC 854) as bytes in and bytes out. It only ever answers, so a peer that knows no telnet is sent no command,
// and of the states in RFC 1143 an option needs only "on" and "off".

import { CR, LF, NUL } from '../../../shared/framing/ascii.js';
import { asBuffer } from '../../util/buffers.js';

const [SB, WILL, WONT, DO, DONT, IAC] = [250, 251, 252, 253, 254, 255];
const [BINARY, SUPPRESS_GO_AHEAD, TIMING_MARK] = [0, 3, 6];
const CR_NUL = Buffer.of(CR, NUL);

/**
 * Answers about one option, with no data between. The limit ends a loop with a peer that takes each answer for a
 * request.
 */
const MAX_ANSWERS_IN_A_ROW = 8;

type State = 'data' | 'command' | 'option' | 'subnegotiation' | 'subnegotiation-command';

/** `negotiating` lasts from the peer's first option until it sends data, or says whether it wants binary. */
type Phase = 'silent' | 'negotiating' | 'decided';

export interface Decoded {
  /** How many bytes of the chunk were read. */
  readonly used: number;
  readonly data: Uint8Array;
  /** To be sent before anything that is encoded later. */
  readonly answers: readonly number[];
}

export class TelnetCodec {
  #state: State = 'data';
  #verb = 0;
  #afterCr = false;
  /** A peer that has never negotiated may be a raw port, to which a NUL is a byte like any other. */
  #negotiated = false;
  #phase: Phase = 'silent';
  /** The options that are on, for what each side sends. */
  readonly #ours = new Set<number>();
  readonly #theirs = new Set<number>();
  readonly #answered = new Map<number, number>();

  get phase(): Phase {
    return this.#phase;
  }

  /** Whether `data`, if it were encoded now, could be misread in a mode that the peer is about to choose. */
  isTooEarly(data: Uint8Array): boolean {
    // Before negotiation a CR is sent as it is, so the only risk is that the peer drops a NUL after it. During
    // negotiation a NUL is added after each bare CR, which a peer that then chooses binary mode would take for data.
    if (this.#phase === 'silent') return asBuffer(data).includes(CR_NUL);
    return this.#phase === 'negotiating' && hasBareCr(data);
  }

  /** Overwrites what it reads of `chunk`. It stops early after `maxCommandBytes` bytes that were no data. */
  decode(chunk: Uint8Array, maxCommandBytes = Infinity): Decoded {
    const answers: number[] = [];
    if (this.#isAllData(chunk)) {
      this.#onData(chunk.at(-1));
      return { used: chunk.length, data: chunk, answers };
    }
    let used = 0;
    let size = 0;
    for (let commandBytes = 0; used < chunk.length && commandBytes < maxCommandBytes; ) {
      if (this.#state === 'data') [used, size] = this.#moveData(chunk, used, size);
      else if (this.#state === 'command' && chunk[used] === IAC) {
        // The pair lay across two chunks.
        chunk[size++] = chunk[used++] as number;
        this.#state = 'data';
        this.#onData(IAC);
      } else {
        commandBytes++;
        this.#state = this.#afterCommandByte(chunk[used++] as number, answers);
      }
    }
    return { used, data: chunk.subarray(0, size), answers };
  }

  /** Returns `data` itself if nothing in it needs escaping. */
  encode(data: Uint8Array): Uint8Array {
    const padsCr = this.#padsCr(this.#ours);
    if (!asBuffer(data).includes(IAC) && !(padsCr && hasBareCr(data))) return data;
    const encoded = Buffer.allocUnsafe(2 * data.length);
    let size = 0;
    for (let at = 0; at < data.length; at++) {
      const byte = data[at] as number;
      encoded[size++] = byte;
      if (byte === IAC) encoded[size++] = IAC;
      else if (byte === CR && padsCr && data[at + 1] !== LF) encoded[size++] = NUL;
    }
    return encoded.subarray(0, size);
  }

  /** Whether a CR that ends no line is followed by a NUL, in what that side sends. */
  #padsCr(options: ReadonlySet<number>): boolean {
    return this.#negotiated && !options.has(BINARY);
  }

  #isAllData(chunk: Uint8Array): boolean {
    if (this.#state !== 'data' || !chunk.length) return false;
    const bytes = asBuffer(chunk);
    return !bytes.includes(IAC) && !(this.#padsCr(this.#theirs) && bytes.includes(NUL));
  }

  /** Moves data down from `from` to `to`, until a command begins. Returns both places as they are then. */
  #moveData(chunk: Uint8Array, from: number, to: number): [number, number] {
    const padsCr = this.#padsCr(this.#theirs);
    let afterCr = this.#afterCr;
    let used = from;
    let size = to;
    while (used < chunk.length) {
      const byte = chunk[used++] as number;
      if (byte === IAC) {
        if (used === chunk.length || chunk[used] !== IAC) {
          this.#state = 'command';
          break;
        }
        used++;
      }
      if (byte !== NUL || !afterCr || !padsCr) chunk[size++] = byte;
      afterCr = byte === CR;
    }
    if (size > to) this.#onData(chunk[size - 1]);
    this.#afterCr = afterCr;
    return [used, size];
  }

  #onData(last: number | undefined): void {
    this.#afterCr = last === CR;
    this.#phase = 'decided';
    if (this.#answered.size) this.#answered.clear();
  }

  /** No option that is agreed to has parameters, so nothing of a subnegotiation is kept. */
  #afterCommandByte(byte: number, answers: number[]): State {
    if (this.#state === 'option') {
      this.#negotiate(this.#verb, byte, answers);
      return 'data';
    }
    if (this.#state === 'subnegotiation') return byte === IAC ? 'subnegotiation-command' : 'subnegotiation';
    // An IAC can come here only as a parameter. Any command ends a subnegotiation, so one that lacks its SE ends too.
    if (byte === SB || byte === IAC) return 'subnegotiation';
    this.#verb = byte;
    return byte >= WILL ? 'option' : 'data';
  }

  #negotiate(verb: number, option: number, answers: number[]): void {
    const isOurs = verb === DO || verb === DONT;
    const options = isOurs ? this.#ours : this.#theirs;
    const wanted = verb === DO || verb === WILL;
    if (!this.#negotiated) this.#phase = 'negotiating';
    this.#negotiated = true;
    if (isOurs && option === BINARY) this.#phase = 'decided';
    if (wanted === options.has(option)) return;
    const agreed = wanted && (option === BINARY || option === SUPPRESS_GO_AHEAD);
    if (agreed) options.add(option);
    else options.delete(option);
    const key = isOurs ? option : ~option;
    const count = this.#answered.get(key) ?? 0;
    // Servers ask for a timing mark again and again, to see that an idle client is alive.
    if (count >= MAX_ANSWERS_IN_A_ROW && key !== TIMING_MARK) return;
    this.#answered.set(key, count + 1);
    const [yes, no] = isOurs ? [WILL, WONT] : [DO, DONT];
    answers.push(IAC, agreed ? yes : no, option);
  }
}

function hasBareCr(data: Uint8Array): boolean {
  for (let at = data.indexOf(CR); at >= 0; at = data.indexOf(CR, at + 1)) if (data[at + 1] !== LF) return true;
  return false;
}
