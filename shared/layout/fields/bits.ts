// An integer as an object of flags and small numbers. Bits with no name are passed over, and written as zeros.

import { isObject } from '../../objects.js';
import { badConfig, rejectOption, under } from '../../options/errors.js';
import { type FieldCodec, fixed } from '../codecs/codec.js';
import { checkName, memberCheck } from '../codecs/members.js';
import type { Fields, Member } from '../codecs/shape.js';
import { refuse } from '../codecs/writer.js';
import { isWide, type WholeNumber } from './whole-number.js';

/** A longer run could have over 15 digits, which a JSON number may not hold exactly. */
const MAX_RUN = 48;
const BIT = { type: 'integer', minimum: 0 };

export const BITS_OPTION = {
  bits: {
    kind: 'other',
    schema: { type: 'object', additionalProperties: { anyOf: [BIT, { type: 'array', items: BIT }] } },
    about: "by name: a flag's bit, from the lowest, or a number's [lowest bit, count]",
  },
} as const;

interface BitRun extends Member {
  readonly isFlag: boolean;
  /** The value of its lowest bit, and how many values it has. */
  readonly unit: number;
  readonly values: number;
}

function parseRun(name: string, given: unknown, width: number): BitRun {
  const isFlag = !Array.isArray(given);
  const texts = (isFlag ? [given, 1] : given).map((part) => String(part).trim());
  const [lowest = 0, count = 0] = texts.map(Number);
  if (texts.length !== 2 || !texts.every((text) => /^\d+$/.test(text)) || count < 1 || count > MAX_RUN) {
    throw badConfig(`must be a bit's number, or [lowest bit, count] with a count from 1 to ${MAX_RUN}`);
  }
  if (lowest + count > width) throw badConfig(`reaches past the field, whose bits are 0 to ${width - 1}`);
  const values = 2 ** count;
  const shape = isFlag
    ? { kind: 'boolean' as const }
    : { kind: 'number' as const, min: 0, max: values - 1, decimals: 0 };
  return { name: checkName(name), shape, isFlag, unit: 2 ** lowest, values };
}

function parseRuns(table: unknown, width: number): BitRun[] {
  if (!isObject(table) || !Object.keys(table).length)
    throw badConfig('must name bits, as in { running: 0, mode: [4, 3] }');
  const runs: BitRun[] = [];
  for (const [name, given] of Object.entries(table)) {
    const run = under([name], () => parseRun(name, given, width));
    const other = runs.find(({ unit, values }) => unit < run.unit * run.values && run.unit < unit * values);
    if (other) rejectOption([name], `shares a bit with "${other.name}"`);
    runs.push(run);
  }
  return runs;
}

function rawOf({ name, isFlag, values }: BitRun, value: unknown): number {
  if (isFlag) return typeof value === 'boolean' ? Number(value) : refuse('must be true or false', name);
  const fits = typeof value === 'number' && Number.isInteger(value) && value >= 0 && value < values;
  return fits ? value : refuse(`must be a whole number from 0 to ${values - 1}`, name);
}

export function bitsCodec(whole: WholeNumber, table: unknown): FieldCodec {
  const runs = parseRuns(table, 8 * whole.minSize);
  const members = runs.map(({ name, shape }) => ({ name, shape }));
  const check = memberCheck(members);
  const blank = Object.fromEntries(runs.map(({ name }) => [name, undefined]));
  const toRaw = isWide(whole.max) ? BigInt : Number;
  return {
    shape: { kind: 'record', variants: [members] },
    ...fixed(whole.minSize),
    read(reader) {
      const raw = whole.read(reader);
      if (raw === undefined) return undefined;
      const fields: Fields = { ...blank };
      for (const { name, isFlag, unit, values } of runs) {
        const value =
          typeof raw === 'number' ? Math.floor(raw / unit) % values : Number((raw / BigInt(unit)) % BigInt(values));
        fields[name] = isFlag ? value === 1 : value;
      }
      return fields;
    },
    write(writer, value) {
      const fields = check(value);
      let raw = 0n;
      for (const run of runs) raw += BigInt(rawOf(run, fields[run.name]) * run.unit);
      whole.write(writer, toRaw(raw));
    },
  };
}
