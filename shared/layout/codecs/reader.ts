// Reading reports a misfit by its result and never throws, since most frames are tried against layouts that they do not fit.
import { countOf } from '../../show.js';
import type { Fields } from './shape.js';

export function joinPath(outer: string, inner: string): string {
  return inner === '' || inner.startsWith('[') ? outer + inner : `${outer}.${inner}`;
}

/** Why some bytes do not fit a layout. */
export class Misfit {
  readonly offset: number;
  /** Completes "the field X at offset N ...". It quotes none of the bytes. */
  readonly reason: string;
  /** The field, as in `items[2].price`. Empty if the misfit is in no named field. */
  path = '';
  /** The outermost fields that were read before it. */
  partial: Fields | undefined;

  constructor(offset: number, reason: string) {
    this.offset = offset;
    this.reason = reason;
  }

  get message(): string {
    if (this.path) return `the field "${this.path}" at offset ${this.offset} ${this.reason}`;
    return `the payload at offset ${this.offset}${this.#place} ${this.reason}`;
  }

  /** Literals and left-over bytes have no name, so the message names the nearest field. */
  get #place(): string {
    const names = Object.keys(this.partial ?? {});
    const last = names.findLast((name) => this.partial?.[name] !== undefined);
    if (last !== undefined) return `, after the field "${last}",`;
    return names.length ? `, before the field "${names[0]}",` : '';
  }
}

/** Of two misfits, the one at the later offset usually explains the fault better. */
export function furthest(first: Misfit | undefined, second: Misfit): Misfit {
  return first && first.offset >= second.offset ? first : second;
}

export class Reader {
  readonly bytes: Uint8Array;
  at: number;
  /** Where the innermost extent ends. */
  end: number;
  /** How much more JSON its arrays may come to. */
  budget: number;
  misfit: Misfit | undefined = undefined;

  constructor(bytes: Uint8Array, at: number, end: number, budget = Infinity) {
    this.bytes = bytes;
    this.at = at;
    this.end = end;
    this.budget = budget;
  }

  fail(reason: string, offset = this.at): undefined {
    this.misfit = new Misfit(offset, reason);
  }

  /** Puts the name of the enclosing field or item at the front of the misfit's path. */
  failWithin(name: string): undefined {
    const misfit = this.misfit as Misfit;
    misfit.path = joinPath(name, misfit.path);
  }

  /** Passes over `size` bytes and returns where they begin, or else fails and returns -1. */
  take(size: number): number {
    const { at } = this;
    if (size <= this.end - at) {
      this.at = at + size;
      return at;
    }
    this.fail(`needs ${countOf(size, 'byte')}, and has ${this.end - at}`);
    return -1;
  }

  /** Reads a value that must use up the bytes before `end`. */
  readUpTo<Value>(end: number, read: (reader: Reader) => Value | undefined): Value | undefined {
    const outer = this.end;
    this.end = end;
    const value = read(this);
    this.end = outer;
    if (value === undefined || this.at === end) return value;
    this.fail(`has ${countOf(end - this.at, 'byte')} left over`);
    (this.misfit as Misfit).partial = value as Fields;
    return undefined;
  }
}
