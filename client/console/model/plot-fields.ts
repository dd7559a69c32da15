// Which fields of a route's messages can be plotted.

import type { ApiDescription } from '../../../shared/http/api-description.js';
import type { RecordShape, Shape } from '../../../shared/layout/codecs/shape.js';
import { memberOf } from '../../../shared/objects.js';
import { memberPath } from './api-message.js';

/** The most fields of one event that are plotted. */
export const MAX_PLOT_FIELDS = 256;
/** Enough for the most registers that one Modbus request reads. */
const MAX_ARRAY_ITEMS = 128;

export interface PlotField {
  readonly path: string;
  /** Only an enum's unnamed values are plotted. A sensor may name just its highest value, as "overload". */
  readonly isEnum: boolean;
  /** Unset where the message does not have this field. */
  readonly value: unknown;
  /** Unset where the value is not a number. */
  readonly number?: number;
}

function isNumeric(shape: Shape): boolean {
  if (shape.kind === 'enum') return isNumeric(shape.unlisted);
  return shape.kind === 'number' || (shape.kind === 'string' && shape.format === 'decimal');
}

function numberOf(shape: Shape, value: unknown): number | undefined {
  if (shape.kind === 'enum') return shape.names.includes(value as string) ? undefined : numberOf(shape.unlisted, value);
  const number = shape.kind === 'string' && typeof value === 'string' && value ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}

function* fieldsIn(shape: Shape, value: unknown, path: string): Generator<PlotField> {
  if (isNumeric(shape)) yield { path, isEnum: shape.kind === 'enum', value, number: numberOf(shape, value) };
  if (shape.kind === 'record') {
    for (const { name, shape: inner } of shape.variants.flat()) {
      yield* fieldsIn(inner, memberOf(value, name), memberPath(path, name));
    }
  }
  if (shape.kind === 'array' && !fieldsIn(shape.item, undefined, path).next().done) {
    const items = Array.isArray(value) ? value : [];
    const length = Math.min(shape.length ?? Math.max(items.length, 1), MAX_ARRAY_ITEMS);
    for (let at = 0; at < length; at++) yield* fieldsIn(shape.item, items[at], `${path}[${at}]`);
  }
}

/** With no `value`, an array of any length gives its first item. */
export function plotFields(shape: RecordShape, value?: unknown): PlotField[] {
  const fields = new Map<string, PlotField>();
  for (const field of fieldsIn(shape, value, '')) {
    // Several variants may have the same field.
    if (fields.get(field.path)?.number === undefined) fields.set(field.path, field);
    if (fields.size === MAX_PLOT_FIELDS) break;
  }
  return [...fields.values()];
}

const shapesByApi = new WeakMap<ApiDescription, Map<string, RecordShape>>();

/** The shapes of events and of polls' replies, by their `event`. */
export function messageShapes(api: ApiDescription): ReadonlyMap<string, RecordShape> {
  let shapes = shapesByApi.get(api);
  if (!shapes) {
    const polls = api.operations.flatMap(({ name, reply, polled }) =>
      polled && reply ? [{ name, shape: reply }] : [],
    );
    shapes = new Map([...api.events, ...polls].map(({ name, shape }) => [name, shape]));
    shapesByApi.set(api, shapes);
  }
  return shapes;
}
