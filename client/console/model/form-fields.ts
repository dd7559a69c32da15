// What a person has entered for a shape, and the JSON that it stands for. Values are validated by the bridge, not here.

import type { Member, RecordShape, Shape } from '../../../shared/layout/codecs/shape.js';
import { isObject, memberOf } from '../../../shared/objects.js';

/** Enough for the most coils that one Modbus request writes. */
export const MAX_INPUTS = 2000;

export type Field = ScalarField | BooleanField | ArrayField | RecordField;

export interface ScalarField {
  readonly kind: 'scalar';
  readonly shape: Extract<Shape, { kind: 'number' | 'string' | 'enum' }>;
  text: string;
}

export interface BooleanField {
  readonly kind: 'boolean';
  checked: boolean;
}

export interface ArrayField {
  readonly kind: 'array';
  readonly shape: Extract<Shape, { kind: 'array' }>;
  readonly items: Field[];
}

export interface RecordField {
  readonly kind: 'record';
  /** Each variant keeps its entries while another is chosen. */
  readonly variants: MemberField[][];
  chosen: number;
}

export interface MemberField {
  readonly member: Member;
  readonly field: Field;
  included: boolean;
}

/** The size of a shape's form, in which an array of any length counts as one item. */
export function inputCount(shape: Shape): number {
  if (shape.kind === 'array') return (shape.length ?? 1) * inputCount(shape.item);
  if (shape.kind !== 'record') return 1;
  return shape.variants.flat().reduce((count, member) => count + inputCount(member.shape), 1);
}

function blankMember(member: Member): MemberField {
  return { member, field: blankField(member.shape), included: !member.optional };
}

export function blankRecord({ variants }: RecordShape): RecordField {
  return { kind: 'record', variants: variants.map((members) => members.map(blankMember)), chosen: 0 };
}

export function blankField(shape: Shape): Field {
  if (shape.kind === 'record') return blankRecord(shape);
  if (shape.kind === 'boolean') return { kind: 'boolean', checked: false };
  if (shape.kind !== 'array') return { kind: 'scalar', shape, text: '' };
  return { kind: 'array', shape, items: Array.from({ length: shape.length ?? 0 }, () => blankField(shape.item)) };
}

/** A number keeps its digits. Anything else goes as a string, so that the bridge's error names the field. */
function numberJson(text: string): string {
  const parts = /^(?:\+|(-))?(?=\.?\d)0*(\d*)(?:(\.\d+)|\.)?(e[+-]?\d+)?$/i.exec(text);
  if (!parts) return JSON.stringify(text);
  const [, sign = '', whole, fraction = '', exponent = ''] = parts;
  return sign + (whole || '0') + fraction + exponent;
}

function scalarJson({ shape, text }: ScalarField): string | undefined {
  if (shape.kind === 'number') return text.trim() ? numberJson(text.trim()) : undefined;
  const mayBeEmpty = shape.kind === 'string' && shape.format !== 'decimal';
  return text || mayBeEmpty ? JSON.stringify(text) : undefined;
}

/** Each is `"name":value`. */
export function membersJson({ variants, chosen }: RecordField): string[] {
  return (variants[chosen] ?? []).flatMap(({ member, field, included }) => {
    // An optional member that is ticked but empty goes as null, so that the bridge reports it.
    const json = included ? (jsonOf(field) ?? (member.optional && 'null')) : undefined;
    return json ? [`${JSON.stringify(member.name)}:${json}`] : [];
  });
}

/** Undefined where nothing was entered. */
function jsonOf(field: Field): string | undefined {
  if (field.kind === 'scalar') return scalarJson(field);
  if (field.kind === 'boolean') return String(field.checked);
  if (field.kind === 'record') return `{${membersJson(field).join(',')}}`;
  return `[${field.items.map((item) => jsonOf(item) ?? 'null').join(',')}]`;
}

function scalarText(shape: ScalarField['shape'], value: unknown): string | undefined {
  if (shape.kind === 'number') return Number.isFinite(value) ? String(value) : undefined;
  if (typeof value !== 'string') return undefined;
  if (shape.kind === 'enum') return shape.names.includes(value) ? value : undefined;
  // An input would drop a line break.
  return /[\r\n]/.test(value) ? undefined : value;
}

function filledMember(member: Member, value: unknown): MemberField | undefined {
  if (value === undefined && member.optional) return blankMember(member);
  const field = filledField(member.shape, value);
  return field && { member, field, included: true };
}

/** Undefined where the form cannot hold exactly this value. */
export function filledRecord(shape: RecordShape, value: unknown): RecordField | undefined {
  if (!isObject(value)) return undefined;
  const blanks = (members: readonly Member[]): number =>
    members.filter(({ name, optional }) => !optional && memberOf(value, name) === undefined).length;
  for (const members of shape.variants.toSorted((a, b) => blanks(a) - blanks(b))) {
    if (!Object.keys(value).every((key) => members.some(({ name }) => name === key))) continue;
    const filled = members.map((member) => filledMember(member, memberOf(value, member.name)));
    if (!filled.every((member) => member !== undefined)) continue;
    const chosen = shape.variants.indexOf(members);
    return { kind: 'record', variants: blankRecord(shape).variants.with(chosen, filled), chosen };
  }
  return undefined;
}

function filledArray(shape: ArrayField['shape'], value: unknown): ArrayField | undefined {
  if (!Array.isArray(value) || value.length !== (shape.length ?? value.length)) return undefined;
  if (value.length * inputCount(shape.item) > MAX_INPUTS) return undefined;
  const items = value.map((item) => filledField(shape.item, item));
  return items.every((item) => item !== undefined) ? { kind: 'array', shape, items } : undefined;
}

function filledField(shape: Shape, value: unknown): Field | undefined {
  if (shape.kind === 'record') return filledRecord(shape, value);
  if (shape.kind === 'array') return filledArray(shape, value);
  if (shape.kind === 'boolean') return typeof value === 'boolean' ? { kind: 'boolean', checked: value } : undefined;
  const isAbsent = value === undefined || value === null;
  const text = isAbsent ? '' : scalarText(shape, value);
  if (text === undefined) return undefined;
  const field: ScalarField = { kind: 'scalar', shape, text };
  return isAbsent === (scalarJson(field) === undefined) ? field : undefined;
}
