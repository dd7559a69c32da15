import type { FramePredicate } from '../model/replies.js';
import type { Charset } from '../payloads/charset.js';
import { withCharset } from '../payloads/payload-text.js';
import { asBuffer } from '../util/buffers.js';
import type { PayloadTest } from './values.js';

export type PatternOption = RegExp | PayloadTest;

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
    if (option instanceof RegExp) return (payload) => option.test(this.#read(payload));
    return option && ((payload) => Boolean(this.answerOf(option, payload)));
  }

  fromStart(option: PatternOption | undefined): FramePredicate | undefined {
    if (!(option instanceof RegExp)) return this.test(option);
    const sticky = new RegExp(option, `${option.flags}y`);
    return (payload) => {
      sticky.lastIndex = 0;
      return sticky.test(this.#read(payload));
    };
  }

  /** The group named `id`, else the first. */
  capture(option: PatternOption): (payload: Uint8Array) => unknown {
    if (!(option instanceof RegExp)) return (payload) => this.answerOf(option, payload);
    const groups = (new RegExp(`${option.source}|`, option.flags).exec('') as RegExpExecArray).length - 1;
    if (!groups) throw new Error('the pattern needs a group in parentheses, around the id');
    return (payload) => {
      const match = option.exec(this.#read(payload));
      return match?.groups && 'id' in match.groups ? match.groups.id : match?.[1];
    };
  }

  /** A promise would count as a match of everything. */
  answerOf<Rest extends unknown[]>(
    ask: (payload: Buffer, ...rest: Rest) => unknown,
    payload: Uint8Array,
    ...rest: Rest
  ): unknown {
    const answer = ask(withCharset(payload, this.#charset), ...rest);
    if (!(answer instanceof Promise)) return answer;
    answer.catch(() => {});
    throw new TypeError('a function of the payload must not be async');
  }
}
