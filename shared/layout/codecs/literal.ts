// The fixed bytes of a layout: the text of a template, a `const` and an `until`.
import { concatBytes, isBytes, latin1, parseBytes, parseEscapedText } from '../../bytes.js';
import { badConfig } from '../../options/errors.js';
import { spacedHex } from '../../sensitive.js';
import type { LayoutCharset } from './charset.js';
import { type FieldCodec, fixed } from './codec.js';
import type { RecordShape } from './shape.js';

const ESCAPE = /(\\(?:x[0-9a-fA-F]{2}|[rnt0\\x]))/;
const MAX_SHOWN_BYTES = 3;
export const NO_FIELDS: RecordShape = { kind: 'record', variants: [[]] };
/** What a codec with no members reads. */
export const NOTHING = Object.freeze({});

export function encodeLiteral(text: string, charset: LayoutCharset): Uint8Array {
  // Some editors save é as e and an accent, which few charsets have.
  const bytes = charset.encode(text) ?? charset.encode(text.normalize());
  if (bytes) return bytes;
  const lacking = [...text.normalize()].find((character) => !charset.encode(character));
  throw badConfig(`"${lacking}" does not exist in ${charset.name}; set charset, or write its bytes as \\xNN`);
}

/** Text is in the charset, and so are `\r` and the like. `\xNN` is that very byte. */
function encodeEscaped(text: string, charset: LayoutCharset): Uint8Array {
  return concatBytes(
    text.split(ESCAPE).map((part, index) => {
      if (index % 2 === 0) return encodeLiteral(part, charset);
      const byte = parseEscapedText(part);
      return part[1] === 'x' ? byte : encodeLiteral(latin1(byte), charset);
    }),
  );
}

/** The characters of a literal, with each escape as one. */
export function charactersOf(text: string): string[] {
  return text.match(/\\x..|\\[rnt0\\]|./gsu) ?? [];
}

/** Where `marker` ends if it lies at `at`, or else -1. */
export function endOfMarker(marker: Uint8Array, bytes: Uint8Array, at: number, end: number): number {
  if (marker.length > end - at) return -1;
  for (let i = 0; i < marker.length; i++) if (bytes[at + i] !== marker[i]) return -1;
  return at + marker.length;
}

/** Where a run of `marker` that begins at `at` ends. */
export function endOfRun(marker: Uint8Array, bytes: Uint8Array, at: number, end: number): number {
  let next = at;
  while (endOfMarker(marker, bytes, next, end) >= 0) next += marker.length;
  return next;
}

export class Literal {
  /** As it is written out. */
  readonly bytes: Uint8Array;
  /** For error messages. A literal of more than a few bytes is not quoted, since it may be a password. */
  readonly shown: string;
  /** The literal, cut after each run of spaces. In reading, more spaces may follow each piece but the last. */
  readonly #pieces: readonly Uint8Array[];
  readonly #space: Uint8Array;
  readonly #beginsWithSpace: boolean;

  private constructor(pieces: readonly Uint8Array[], text?: string, space: Uint8Array = new Uint8Array(0)) {
    const [first = space] = pieces;
    this.bytes = concatBytes(pieces);
    const spelled = text === undefined ? spacedHex(this.bytes) : `"${text}"`;
    this.shown = this.bytes.length <= MAX_SHOWN_BYTES ? spelled : `its literal of ${this.bytes.length} bytes`;
    this.#pieces = pieces;
    this.#space = space;
    this.#beginsWithSpace = pieces.length > 1 && endOfRun(space, first, 0, first.length) === first.length;
  }

  /** Takes BYTES, whose text is in the charset. */
  static exact(given: unknown, charset: LayoutCharset): Literal {
    if (typeof given === 'string' && !/^hex:/i.test(given)) {
      return new Literal([encodeEscaped(given, charset)], given);
    }
    const bytes = typeof given === 'string' ? parseBytes(given) : given;
    if (!isBytes(bytes))
      throw badConfig("must be text in quotes, as in '10', or bytes, as in hex:000a for the number 10");
    return new Literal([bytes]);
  }

  /** A template's text, in which a space matches one or more. */
  static spaced(text: string, charset: LayoutCharset): Literal {
    if (text.includes(' \\x20'))
      throw badConfig('\\x20 cannot follow a space, since a space already matches any number of spaces');
    const pieces = [...text.split(/(?<= )(?=[^ ])/), ...(text.endsWith(' ') ? [''] : [])];
    const encoded = pieces.map((piece) => encodeEscaped(piece, charset));
    return new Literal(encoded, text, encodeLiteral(' ', charset));
  }

  /** Where it ends if it lies at `at`, or else -1. */
  endAt(bytes: Uint8Array, at: number, end: number): number {
    const pieces = this.#pieces;
    let next = endOfMarker(pieces[0] as Uint8Array, bytes, at, end);
    for (let index = 1; index < pieces.length && next >= 0; index++) {
      next = endOfMarker(pieces[index] as Uint8Array, bytes, endOfRun(this.#space, bytes, next, end), end);
    }
    return next;
  }

  /** Where it first lies from `start` on, or else -1. With `sizeAt`, only between characters. */
  find(bytes: Uint8Array, start: number, end: number, sizeAt: LayoutCharset['sizeAt']): number {
    const first = this.bytes[0];
    for (let at = start; at < end; ) {
      let next = at + (sizeAt ? sizeAt(bytes, at) : 1);
      if (bytes[at] === first) {
        if (this.endAt(bytes, at, end) >= 0) return at;
        // The match would fail again from each later space of this run, which would take quadratic time.
        if (this.#beginsWithSpace) next = Math.max(next, endOfRun(this.#space, bytes, at, end));
      }
      at = next;
    }
    return -1;
  }

  toCodec(): FieldCodec {
    const reason = `does not have ${this.shown}`;
    return {
      shape: NO_FIELDS,
      tag: this.#pieces[0],
      minSize: this.bytes.length,
      sizing: this.#pieces.length > 1 ? 'marked' : 'fixed',
      read: (reader) => {
        const end = this.endAt(reader.bytes, reader.at, reader.end);
        if (end < 0) return reader.fail(reason);
        reader.at = end;
        return NOTHING;
      },
      write: (writer) => writer.put(this.bytes),
    };
  }
}

export function skipCodec(size: number): FieldCodec {
  return {
    shape: NO_FIELDS,
    ...fixed(size),
    read: (reader) => (reader.take(size) < 0 ? undefined : NOTHING),
    write(writer) {
      const at = writer.reserve(size);
      writer.bytes.fill(0, at, at + size);
    },
  };
}
