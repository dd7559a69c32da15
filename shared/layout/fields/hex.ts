// The types whose JSON spells out each nibble: any bytes, and BCD digits whose leading zeros matter.

import { fromHex, toHex } from '../../bytes.js';
import { rejectOption } from '../../options/errors.js';
import { countOf } from '../../show.js';
import { defineType, type Extent, type FieldCodec, fixed, REST } from '../codecs/codec.js';
import { type Counter, checkOneExtent, compilePrefix, EXTENT_OPTIONS, withExtent } from '../codecs/extent.js';
import type { Reader } from '../codecs/reader.js';
import { refuse } from '../codecs/writer.js';
import { ENUM_OPTION } from './enum.js';

function takeHex(reader: Reader, size: number): string | undefined {
  const at = reader.take(size);
  return at < 0 ? undefined : toHex(reader.bytes, at, at + size);
}

const anyBytes: FieldCodec = {
  shape: { kind: 'string', format: 'hex' },
  ...REST,
  read: (reader) => takeHex(reader, reader.end - reader.at),
  write(writer, value) {
    if (typeof value !== 'string' || value.length % 2 || /[^0-9a-f]/i.test(value)) {
      refuse('must be a string of hex digits, two for each byte');
    }
    writer.put(fromHex(value));
  },
};

export const bytes = defineType({
  about: 'any bytes, as lower-case hex',
  options: { ...EXTENT_OPTIONS, ...ENUM_OPTION },
  build: (options, context) => withExtent(anyBytes, options, context, false),
});

function extentOfDigits(size: number | undefined, prefix: Counter | undefined): Extent {
  if (prefix) return { minSize: prefix.codec.minSize, sizing: 'marked' };
  return size === undefined ? REST : fixed(Math.ceil(size / 2));
}

export const digits = defineType({
  about: 'BCD whose leading zeros matter, such as a card number',
  options: {
    size: { ...EXTENT_OPTIONS.size, about: 'how many digits it has' },
    prefix: { ...EXTENT_OPTIONS.prefix, about: 'the type of a count of digits that comes first' },
    pad: { kind: 'choice', values: ['left', 'right'], about: 'the side on which an odd count is padded (left)' },
    filler: {
      kind: 'choice',
      values: ['0', 'f'],
      about: 'what it is padded with: 0 on the left and F on the right unless set',
    },
    track: { kind: 'boolean', about: "it is a card's track 2, whose nibble D is =" },
    ...ENUM_OPTION,
  },
  build(options, context) {
    checkOneExtent(options);
    const { size } = options;
    const padsRight = options.pad === 'right';
    const prefix = options.prefix === undefined ? undefined : compilePrefix(options.prefix, context);
    const isCounted = size !== undefined || prefix !== undefined;
    const filler = options.filler ?? (padsRight ? 'f' : '0');
    if (options.filler && !isCounted) rejectOption(['filler'], 'needs size or prefix');
    const padded = (text: string): string => (padsRight ? text + filler : filler + text);
    const badPadding = `is not padded with ${filler.toUpperCase()} on the ${options.pad ?? 'left'}; check pad and filler`;
    const { track } = options;
    return {
      shape: { kind: 'string', format: 'digits' },
      ...extentOfDigits(size, prefix),
      read(reader) {
        const { at } = reader;
        const count = prefix ? prefix.read(reader) : (size ?? 2 * (reader.end - at));
        if (count === undefined) return undefined;
        const left = reader.end - reader.at;
        if (prefix && count > 2 * left)
          return reader.fail(`claims more than the ${countOf(left, 'byte')} that follow its count`, at);
        const nibbles = takeHex(reader, Math.ceil(count / 2));
        if (nibbles === undefined) return undefined;
        const isOdd = isCounted ? count % 2 === 1 : padsRight && nibbles.endsWith('f');
        const text = isOdd ? nibbles.slice(padsRight ? 0 : 1, padsRight ? -1 : undefined) : nibbles;
        if (isOdd && padded(text) !== nibbles) return reader.fail(badPadding, at);
        if (!(track ? /[^\dd]/ : /\D/).test(text)) return track ? text.replaceAll('d', '=') : text;
        return reader.fail(
          `is not BCD${!track && text.includes('d') ? "; for a card's track 2, set track: true" : ''}`,
          at,
        );
      },
      write(writer, value) {
        if (typeof value !== 'string' || (track ? /[^\d=]/ : /\D/).test(value))
          refuse(`must be a string of digits${track ? ' and =' : ''}`);
        const { length } = value;
        if (size !== undefined && length !== size) refuse(`has ${length} digits, and must have ${size}`);
        if (length % 2 && !isCounted && !padsRight) refuse('must have an even number of digits');
        prefix?.write(writer, length, 'digits');
        writer.put(fromHex((length % 2 ? padded(value) : value).replaceAll('=', 'd')));
      },
    };
  },
});
