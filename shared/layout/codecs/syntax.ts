// Checks that keep a written value inside its field. A backend may end a value at a quote, a separator or a line
// break, even where the layout itself would not.
import { badConfig } from '../../options/errors.js';
import { spacedHex } from '../../sensitive.js';
import type { FieldCodec, LayoutContext } from './codec.js';
import { Literal } from './literal.js';
import { refuse } from './writer.js';

const CONTROL_CHARACTER = /[^\P{Cc}\t]/u;
const CONTROL_ESCAPE = /\\[rn0]|\\x[01]/;
const SEPARATOR = /^[,;|^&~]/;
const QUOTES = ['"', "'"];

/** The context of a field that lies among `literals`, just before `literals[next]`. */
export function amongLiterals(context: LayoutContext, literals: readonly string[], next: number): LayoutContext {
  const [before, after] = [literals.slice(0, next).join(''), literals.slice(next).join('')];
  const quotes = QUOTES.filter((quote) => before.split(quote).length % 2 === 0 && after.includes(quote));
  const marks = [...context.marks, ...quotes, ...(SEPARATOR.exec(literals[next] ?? '') ?? [])];
  const hasLines =
    context.hasLines || literals.some((text) => CONTROL_CHARACTER.test(text) || CONTROL_ESCAPE.test(text));
  return { ...context, marks, hasLines };
}

/** Makes the check of a text value. `isCounted`: it has a size or a prefix, so no literal around it can end it. */
export function textCheck({ marks, hasLines, isDelimited }: LayoutContext, isCounted: boolean): (text: string) => void {
  const refusesControls = isDelimited || (hasLines && !isCounted);
  const refused = isCounted ? [] : marks;
  const isQuoted = refused.some((mark) => QUOTES.includes(mark));
  return (text) => {
    if (refusesControls && CONTROL_CHARACTER.test(text)) {
      refuse('must not hold a line break or another control character, which could end the command');
    }
    for (const mark of refused) if (text.includes(mark)) refuse(`must not hold ${mark}, which could end it`);
    if (isQuoted && text.endsWith('\\')) refuse('stands between quotes, so it must not end with a backslash');
  };
}

/** Refuses a value with a delimiter or forbidden bytes. A framing refuses a delimiter, but cannot name the field. */
export function withoutDelimiters(codec: FieldCodec, { delimiters, forbidden, charset }: LayoutContext): FieldCodec {
  const markers = [...delimiters, ...forbidden].map((bytes) => Literal.exact(bytes, charset));
  if (!markers.length) return codec;
  return {
    ...codec,
    write(writer, value) {
      const start = writer.length;
      codec.write(writer, value);
      for (const marker of markers) {
        if (marker.find(writer.bytes, start, writer.length, charset.sizeAt) >= 0) {
          refuse(`must not hold ${spacedHex(marker.bytes)}, which could end the value or the command`);
        }
      }
    },
  };
}

/** Returns the literal, and throws if it holds the framing's delimiter, since no payload could then match. */
export function checkLiteral(literal: Literal, { delimiters, charset }: LayoutContext): Literal {
  const { bytes } = literal;
  const held = delimiters.find((end) => Literal.exact(end, charset).find(bytes, 0, bytes.length, charset.sizeAt) >= 0);
  if (held)
    throw badConfig(`holds the framing's delimiter ${spacedHex(held)}, which is not part of a payload; leave it out`);
  return literal;
}
