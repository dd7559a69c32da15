import { SPACE } from '../../framing/ascii.js';
import { rejectOption } from '../../options/errors.js';
import type { LayoutCharset } from '../codecs/charset.js';
import { defineType, type FieldCodec, type LayoutContext, REST } from '../codecs/codec.js';
import { EXTENT_OPTIONS, withExtent } from '../codecs/extent.js';
import { encodeLiteral } from '../codecs/literal.js';
import type { Reader } from '../codecs/reader.js';
import { textCheck } from '../codecs/syntax.js';
import { refuse } from '../codecs/writer.js';
import { ENUM_OPTION } from './enum.js';

/** Reads the rest as text. */
export function readText(reader: Reader, charset: LayoutCharset): string | undefined {
  const text = charset.decode(reader.bytes, reader.at, reader.end);
  if (text === undefined) return reader.fail(`is not valid ${charset.name}; check the charset`);
  reader.at = reader.end;
  return text;
}

/** How many ASCII characters fill `size` bytes. */
export function widthOf(size: number, charset: LayoutCharset): number {
  const width = size / encodeLiteral(' ', charset).length;
  if (!Number.isInteger(width)) rejectOption(['size'], `counts bytes, so in ${charset.name} it must be even`);
  return width;
}

export function freeText(context: LayoutContext, isCounted = false): FieldCodec {
  const { charset } = context;
  const check = textCheck(context, isCounted);
  return {
    shape: { kind: 'string' },
    ...REST,
    read: (reader) => readText(reader, charset),
    write(writer, value) {
      if (typeof value !== 'string') refuse('must be a string');
      check(value);
      writer.put(charset.encode(value) ?? refuse(`holds a character that does not exist in ${charset.name}`));
    },
  };
}

function withoutSpaces(text: string): string {
  let end = text.length;
  while (end > 0 && text.charCodeAt(end - 1) === SPACE) end--;
  return text.slice(0, end);
}

/** The bytes after the first NUL are ignored, since a C program may leave old data there. */
function readToNul(reader: Reader, charset: LayoutCharset, unit: number): string | undefined {
  const { bytes, at, end } = reader;
  let nul = at;
  while (nul < end && (bytes[nul] || bytes[nul + unit - 1])) nul += unit;
  const text = reader.readUpTo(nul, () => readText(reader, charset));
  reader.at = end;
  return text;
}

function paddedText(size: number, pad: 'space' | 'nul', context: LayoutContext): FieldCodec {
  const { charset } = context;
  const text = freeText(context, true);
  const unit = size / widthOf(size, charset);
  const filler = encodeLiteral(pad === 'space' ? ' ' : '\0', charset);
  const readToSpaces = (reader: Reader): string | undefined => {
    const padded = readText(reader, charset);
    return padded && withoutSpaces(padded);
  };
  return {
    ...text,
    read: pad === 'space' ? readToSpaces : (reader) => readToNul(reader, charset, unit),
    write(writer, value) {
      const end = writer.length + size;
      text.write(writer, value);
      if (pad === 'space' && (value as string).endsWith(' ')) refuse('must not end with a space, which is its padding');
      if (pad === 'nul' && (value as string).includes('\0')) refuse('must not hold a NUL, which is its padding');
      while (writer.length < end) writer.put(filler);
    },
  };
}

export const text = defineType({
  about: 'text in the charset',
  options: {
    ...EXTENT_OPTIONS,
    ...ENUM_OPTION,
    pad: { kind: 'choice', values: ['space', 'nul'], about: 'what fills its size (space)' },
  },
  build(options, context) {
    const { size, pad } = options;
    if (pad && size === undefined) rejectOption(['pad'], 'needs a size to fill');
    const content =
      size === undefined ? freeText(context, options.prefix !== undefined) : paddedText(size, pad ?? 'space', context);
    return withExtent(content, options, context);
  },
});
