import { refusePromise } from '../../shared/framing/framing-errors.js';
import { countGroups } from '../../shared/pattern-text.js';
import type { FramePredicate } from '../model/replies.js';
import type { Charset } from '../payloads/charset.js';
import { withCharset } from '../payloads/payload-text.js';
import { asBuffer } from '../util/buffers.js';
import type { PayloadTest } from './values.js';

type OnePattern = RegExp | PayloadTest;
export type PatternOption = OnePattern | readonly OnePattern[];

/** The bytes of each group, where the pattern matches. Group 0 is the whole match. */
type FindGroups = (payload: Uint8Array) => ((group: number | 'id') => Uint8Array) | undefined;

export function entriesOf(option: PatternOption | undefined): OnePattern[] {
  return [option ?? []].flat();
}

export function anyOf(tests: readonly FramePredicate[]): FramePredicate | undefined {
  return tests.length > 1 ? (payload) => tests.some((matches) => matches(payload)) : tests[0];
}

/** Compiles each entry, and returns a function that gives the result of the first entry that matches. */
function firstOf<Found>(
  option: PatternOption,
  compile: (entry: OnePattern) => (payload: Uint8Array) => Found,
): (payload: Uint8Array) => Found | undefined {
  const finders = entriesOf(option).map(compile);
  return (payload) => {
    let found: Found | undefined;
    for (const find of finders) {
      found = find(payload);
      if (found !== undefined && found !== null && found !== false) break;
    }
    return found;
  };
}

/** Turns a route's patterns into functions of the backend's bytes. */
export class Patterns {
  readonly #charset: Charset | undefined;
  readonly #read: (payload: Uint8Array) => string;

  constructor(charset: Charset | undefined) {
    this.#charset = charset;
    this.#read = charset?.read ?? ((payload) => asBuffer(payload).toString('latin1'));
  }

  test(option: PatternOption): FramePredicate;
  test(option: PatternOption | undefined): FramePredicate | undefined;
  test(option: PatternOption | undefined): FramePredicate | undefined {
    return anyOf(entriesOf(option).map((entry) => this.#testOne(entry)));
  }

  fromStart(option: PatternOption | undefined): FramePredicate | undefined {
    return anyOf(
      entriesOf(option).map((entry) => {
        if (!(entry instanceof RegExp)) return this.#testOne(entry);
        const sticky = new RegExp(entry, `${entry.flags}y`);
        return (payload) => {
          sticky.lastIndex = 0;
          return sticky.test(this.#read(payload));
        };
      }),
    );
  }

  /** The group named `id`, else the first. */
  capture(option: PatternOption): (payload: Uint8Array) => unknown {
    return this.#findId(option, (entry) => (payload) => {
      const match = entry.exec(this.#read(payload));
      return match?.groups && 'id' in match.groups ? match.groups.id : match?.[1];
    });
  }

  /** As `capture`, but a group is the backend's own bytes, and not their text. */
  captureBytes(option: PatternOption): (payload: Uint8Array) => unknown {
    return this.#findId(option, (entry) => {
      const find = this.#groupsOfOne(entry);
      return (payload) => {
        const id = find(payload)?.('id');
        return id?.length ? id : undefined;
      };
    });
  }

  /** `count` is how many groups each entry must have. */
  groups(option: PatternOption, count: number): FindGroups {
    return firstOf(option, (entry) => {
      if (entry instanceof RegExp && countGroups(entry) >= count) return this.#groupsOfOne(entry);
      throw new Error(
        `uses $${count}, so each pattern in when needs ${count} group${count > 1 ? 's' : ''} in parentheses; write $$ for a dollar sign`,
      );
    });
  }

  /** Calls a function from the options. A promise is refused, since it is truthy and would match every payload. */
  answerOf<Rest extends unknown[]>(
    ask: (payload: Buffer, ...rest: Rest) => unknown,
    payload: Uint8Array,
    ...rest: Rest
  ): unknown {
    return refusePromise(ask(withCharset(payload, this.#charset), ...rest), 'a function of the payload');
  }

  #findId(
    option: PatternOption,
    compile: (entry: RegExp) => (payload: Uint8Array) => unknown,
  ): (payload: Uint8Array) => unknown {
    return firstOf(option, (entry) => {
      if (!(entry instanceof RegExp)) return (payload) => this.answerOf(entry, payload);
      if (!countGroups(entry)) throw new Error('the pattern needs a group in parentheses, around the id');
      return compile(entry);
    });
  }

  #testOne(entry: OnePattern): FramePredicate {
    if (entry instanceof RegExp) return (payload) => entry.test(this.#read(payload));
    return (payload) => Boolean(this.answerOf(entry, payload));
  }

  #groupsOfOne(pattern: RegExp): FindGroups {
    const indexed = pattern.hasIndices ? pattern : new RegExp(pattern, `${pattern.flags}d`);
    return (payload) => {
      const text = this.#read(payload);
      const indices = indexed.exec(text)?.indices;
      if (!indices) return undefined;
      const offsetOf = (at: number): number => {
        if (at === text.length) return payload.length;
        // After invalid UTF-8, an index in the text cannot be mapped to a byte offset, so `toUtf8` is called to throw.
        if (this.#charset?.isUtf8 && text.slice(0, at).includes('\ufffd')) this.#charset.toUtf8(payload);
        return this.#charset?.measure(payload, at) ?? at;
      };
      return (group) => {
        const { groups } = indices;
        const span = group !== 'id' ? indices[group] : groups && 'id' in groups ? groups.id : indices[1];
        const [start, end] = (span ?? [0, 0]).map(offsetOf);
        return payload.subarray(start, end);
      };
    };
  }
}
