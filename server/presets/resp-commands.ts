/** Longer than any command's name, and than the words that open a push. */
const MAX_WORD_BYTES = 32;
const MAX_INLINE_BYTES = 64 * 1024;
const ARRAY = 0x2a;
export const PUSH = 0x3e;
/** A word as Redis splits a line: a quote may open anywhere in it, and must end it. */
const INLINE_WORD =
  /[ \t\r\v\f]*(?![ \t\r\v\f])([^ \t\r"']*(?:(?:"(?:\\.|[^"\\])*"|'(?:\\'|\\(?!')|[^'\\])*')(?![^ \t\r\v\f])|(?![^ \t\r])))/sy;

export interface CommandHead {
  /** How many elements there are in all. */
  readonly count: number;
  /** The first three at most, in upper case and cut short if long; one that is not a string or an integer is empty. */
  readonly first: readonly string[];
}

/** Walks the lines of a whole RESP value, and passes over its counted strings. */
class Cursor {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get done(): boolean {
    return this.#at >= this.#bytes.length;
  }

  line(): string {
    const end = this.#bytes.indexOf('\r\n', this.#at);
    return this.string((end < 0 ? this.#bytes.length : end) - this.#at);
  }

  string(length: number): string {
    const from = this.#at;
    this.#at += length + 2;
    return this.#bytes.toString('latin1', from, from + Math.min(length, MAX_WORD_BYTES));
  }
}

/** The start of a whole RESP array or push. Undefined for any other value. */
export function arrayWords(frame: Buffer): CommandHead | undefined {
  if (frame[0] !== ARRAY && frame[0] !== PUSH) return undefined;
  const cursor = new Cursor(frame);
  const count = Number(cursor.line().slice(1));
  const first: string[] = [];
  while (first.length < Math.min(count, 3)) {
    const header = cursor.line();
    if (/^\$\d/.test(header)) first.push(cursor.string(Number(header.slice(1))).toUpperCase());
    else first.push(header.startsWith(':') ? header.slice(1) : '');
  }
  return { count, first };
}

/** Whether a push stands anywhere in a value. */
export function holdsPush(frame: Buffer): boolean {
  for (const cursor = new Cursor(frame); !cursor.done; ) {
    const header = cursor.line();
    if (header.startsWith('>')) return true;
    if (/^[$=!]\d/.test(header)) cursor.string(Number(header.slice(1)));
  }
  return false;
}

function isBulkArray(payload: Buffer): boolean {
  const cursor = new Cursor(payload);
  let lacking = Number(/^\*([1-9]\d*)$/.exec(cursor.line())?.[1]);
  for (; lacking > 0 && !cursor.done; lacking--) {
    const length = /^\$(0|[1-9]\d*)$/.exec(cursor.line())?.[1];
    if (length === undefined) return false;
    cursor.string(Number(length));
  }
  return lacking === 0 && cursor.done;
}

function inlineWords(payload: Buffer): CommandHead | undefined {
  // At a zero byte Redis stops looking for the end of the line.
  const line =
    payload.length > MAX_INLINE_BYTES ? undefined : /^([a-z][^\0\n]*)\n$/i.exec(payload.toString('latin1'))?.[1];
  if (line === undefined) return undefined;
  const words: string[] = [];
  for (INLINE_WORD.lastIndex = 0; INLINE_WORD.lastIndex < line.length; ) {
    const word = INLINE_WORD.exec(line)?.[1];
    if (word === undefined) return undefined;
    if (word) words.push(word);
  }
  return { count: words.length, first: words.slice(0, 3).map((word) => word.toUpperCase()) };
}

/** Undefined unless the payload is exactly one command to Redis, which reads any other RESP value as inline lines. */
export function commandWords(payload: Buffer): CommandHead | undefined {
  if (payload[0] !== ARRAY) return inlineWords(payload);
  return isBulkArray(payload) ? arrayWords(payload) : undefined;
}
