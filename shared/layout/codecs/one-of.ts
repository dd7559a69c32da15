import { isObject } from '../../objects.js';
import type { RecordCodec } from './codec.js';
import { memberOf, namesIn } from './members.js';
import { furthest, type Misfit, Reader } from './reader.js';
import type { Fields, Member } from './shape.js';
import { Refusal, refuse, type Writer } from './writer.js';

/** How many members a value lacks or has too many. */
function distance(members: readonly Member[], value: Fields): number {
  const missing = members.filter(({ name, optional }) => !optional && memberOf(value, name) === undefined);
  const known = members.filter(({ name }) => memberOf(value, name) !== undefined);
  return missing.length + namesIn(value).length - known.length;
}

/** Each alternative must use up all the bytes, and the first that fits wins. */
export function oneOf(alternatives: readonly RecordCodec[]): RecordCodec {
  function read(reader: Reader): Fields | undefined {
    const { at, end } = reader;
    let best: Misfit | undefined;
    for (const alternative of alternatives) {
      reader.at = at;
      const value = reader.readUpTo(end, alternative.read);
      if (value) return value;
      best = furthest(best, reader.misfit as Misfit);
    }
    reader.misfit = best;
    return undefined;
  }

  function writeAs(alternative: RecordCodec, writer: Writer, value: Fields): void {
    const start = writer.length;
    alternative.write(writer, value);
    if (alternative === alternatives[0]) return;
    const [meant, readBack] = [alternative.read, read].map((one) =>
      one(new Reader(writer.bytes, start, writer.length)),
    );
    if (JSON.stringify(meant) === JSON.stringify(readBack)) return;
    const names = namesIn(value).join(', ');
    refuse(`would read back by an earlier layout of oneOf${names && `, and not as this ${names}`}`);
  }

  const { minSize } = alternatives[0] as RecordCodec;
  const isFixed = alternatives.every((one) => one.sizing === 'fixed' && one.minSize === minSize);
  return {
    shape: { kind: 'record', variants: alternatives.flatMap(({ shape }) => shape.variants) },
    minSize: Math.min(...alternatives.map((one) => one.minSize)),
    sizing: isFixed ? 'fixed' : 'rest',
    read: isFixed ? (reader) => reader.readUpTo(Math.min(reader.at + minSize, reader.end), read) : read,
    write(writer, value) {
      if (!isObject(value)) refuse('must be an object');
      const start = writer.length;
      let best: { refusal: Refusal; distance: number } | undefined;
      for (const alternative of alternatives) {
        try {
          writer.length = start;
          writeAs(alternative, writer, value);
          return;
        } catch (refusal) {
          if (!(refusal instanceof Refusal)) throw refusal;
          const own = Math.min(...alternative.shape.variants.map((members) => distance(members, value)));
          if (!best || own < best.distance) best = { refusal, distance: own };
        }
      }
      throw best?.refusal;
    },
  };
}
