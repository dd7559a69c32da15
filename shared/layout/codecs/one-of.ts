import { matchLength } from '../../bytes.js';
import { isObject, memberOf } from '../../objects.js';
import type { RecordCodec } from './codec.js';
import { namesIn } from './members.js';
import { furthest, type Misfit, Reader } from './reader.js';
import type { Fields } from './shape.js';
import { Refusal, refuse, type Writer } from './writer.js';

/** How many members a value lacks or has too many, for the variant that suits it best. */
function distance({ shape }: RecordCodec, value: Fields, given: number): number {
  let least = Infinity;
  for (const members of shape.variants) {
    let apart = given;
    for (const { name, optional } of members) {
      if (memberOf(value, name) !== undefined) apart--;
      else if (!optional) apart++;
    }
    least = Math.min(least, apart);
  }
  return least;
}

/**
 * Whether the first bytes tell the alternatives apart. Otherwise one that does not fit could search the rest of the
 * payload for each item of an array, which would take quadratic time.
 */
function haveOwnTags(alternatives: readonly RecordCodec[]): boolean {
  const tags = alternatives.map(({ tag = new Uint8Array(0) }) => tag);
  return tags.every((tag, index) => tags.every((other, at) => at === index || matchLength(other, 0, tag) < tag.length));
}

/**
 * The first alternative that fits wins. It must use up all the bytes, unless all have the same fixed size, or else
 * `findsEnd` is set and each has its own tag and end.
 */
export function oneOf(alternatives: readonly RecordCodec[], findsEnd: boolean): RecordCodec {
  const minSize = Math.min(...alternatives.map((one) => one.minSize));
  const isFixed = alternatives.every((one) => one.sizing === 'fixed' && one.minSize === minSize);
  const isMarked = findsEnd && haveOwnTags(alternatives) && alternatives.every(({ sizing }) => sizing !== 'rest');
  const usesRest = !isFixed && !isMarked;

  function readBy(candidates: readonly RecordCodec[], reader: Reader): Fields | undefined {
    const { at, end } = reader;
    let best: Misfit | undefined;
    for (const candidate of candidates) {
      reader.at = at;
      const value = usesRest ? reader.readUpTo(end, candidate.read) : candidate.read(reader);
      if (value) return value;
      best = furthest(best, reader.misfit as Misfit);
    }
    reader.misfit = best;
    return undefined;
  }

  function writeAs(index: number, writer: Writer, value: Fields): void {
    const start = writer.length;
    const alternative = alternatives[index] as RecordCodec;
    alternative.write(writer, value);
    const written = (): Reader => new Reader(writer.bytes, start, writer.length);
    const reader = written();
    const earlier = readBy(alternatives.slice(0, index), reader);
    if (!earlier) return;
    if (reader.at === reader.end && JSON.stringify(earlier) === JSON.stringify(alternative.read(written()))) return;
    const names = namesIn(value).join(', ');
    refuse(`would be read back as an earlier layout of oneOf${names && `, and not as the one with ${names}`}`);
  }

  return {
    shape: { kind: 'record', variants: alternatives.flatMap(({ shape }) => shape.variants) },
    minSize,
    sizing: isFixed ? 'fixed' : usesRest ? 'rest' : 'marked',
    read: (reader) => readBy(alternatives, reader),
    write(writer, value) {
      if (!isObject(value)) refuse('must be an object');
      const start = writer.length;
      const given = namesIn(value).length;
      const distances = alternatives.map((alternative) => distance(alternative, value, given));
      const least = Math.min(...distances);
      let first: unknown;
      for (const [index, apart] of distances.entries()) {
        if (apart > least) continue;
        try {
          writer.length = start;
          writeAs(index, writer, value);
          return;
        } catch (refusal) {
          if (!(refusal instanceof Refusal)) throw refusal;
          first ??= refusal;
        }
      }
      throw first;
    },
    checkMember(name, value) {
      for (const alternative of alternatives) alternative.checkMember(name, value);
    },
  };
}
