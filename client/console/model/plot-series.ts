import type { ApiDescription } from '../../../shared/http/api-description.js';
import { type ApiMessage, shortText } from './api-message.js';
import { MAX_PLOT_FIELDS, messageShapes, plotFields } from './plot-fields.js';

export const MAX_POINTS = 300;
/** Values that come within this time make one point, so that a flood does not shrink the plot to an instant. */
export const POINT_MS = 100;

export interface Point {
  readonly time: number;
  /** A non-numeric value came before it, so no line leads to it. */
  readonly afterGap: boolean;
  low: number;
  high: number;
  last: number;
}

/** The recent values of one field. */
export class Series {
  /** Oldest first. */
  readonly points: Point[] = [];
  latest: { readonly text: string; readonly kind: 'number' | 'other' | 'error' } | undefined;

  add(time: number, value: number, text: string): void {
    const point = this.points.at(-1);
    if (point && time < point.time + POINT_MS) {
      point.low = Math.min(point.low, value);
      point.high = Math.max(point.high, value);
      point.last = value;
    } else {
      this.points.push({ time, afterGap: this.latest?.kind !== 'number', low: value, high: value, last: value });
      if (this.points.length > MAX_POINTS) this.points.shift();
    }
    this.latest = { text, kind: 'number' };
  }

  addGap(text: string, kind: 'other' | 'error'): void {
    this.latest = { text: shortText(text), kind };
  }
}

export interface PlotChoice {
  readonly event: string;
  readonly path: string;
}

/** Every plottable field of one connection's messages, so that a field already has points when it is chosen. */
export class SeriesSet {
  /** By event, then by path. */
  readonly #series = new Map<string, Map<string, Series>>();

  /** `time` must never go back. */
  add(api: ApiDescription, { subject: event, error, fields }: ApiMessage, time: number): void {
    const shape = event !== undefined && messageShapes(api).get(event);
    if (!shape) return;
    const byPath = this.#series.get(event) ?? new Map<string, Series>();
    this.#series.set(event, byPath);
    const found = plotFields(shape, error === undefined ? fields : undefined);
    for (const { path, value, number } of found) {
      const series = byPath.get(path) ?? new Series();
      byPath.set(path, series);
      if (number !== undefined) series.add(time, number, String(value));
      else if (value !== undefined) series.addGap(typeof value === 'string' ? value : JSON.stringify(value), 'other');
    }
    // Nested arrays of varying lengths can bring new paths with every message.
    if (byPath.size > MAX_PLOT_FIELDS) {
      const current = new Set(found.map(({ path }) => path));
      for (const path of byPath.keys()) if (!current.has(path)) byPath.delete(path);
    }
    if (error !== undefined) for (const series of byPath.values()) series.addGap(error, 'error');
  }

  get({ event, path }: PlotChoice): Series | undefined {
    return this.#series.get(event)?.get(path);
  }

  /** The fields that are declared, and the further items of arrays that were seen. Enums come last. */
  choices(api: ApiDescription): PlotChoice[] {
    const choices = [...messageShapes(api)].flatMap(([event, shape]) => {
      const declared = new Map(plotFields(shape).map(({ path, isEnum }) => [path, isEnum]));
      const seen = [...(this.#series.get(event)?.keys() ?? [])];
      const items = seen.filter((path) => declared.has(path.replace(/\[\d+\]/g, '[0]')));
      return [...new Set([...declared.keys(), ...items])].map((path) => ({ event, path, isEnum: declared.get(path) }));
    });
    return choices
      .toSorted((a, b) => Number(a.isEnum ?? false) - Number(b.isEnum ?? false))
      .map(({ event, path }) => ({ event, path }));
  }
}
