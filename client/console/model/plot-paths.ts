import type { Point } from './plot-series.js';

/** A plot's view box is this many units each way, and is stretched to fit. */
export const BOX = 100;

export interface PlotPaths {
  readonly low: number;
  readonly high: number;
  /** In milliseconds. */
  readonly span: number;
  /** SVG path data. A stroke of no length is a dot. */
  readonly line: string;
  readonly area: string;
  readonly tip: string;
}

/** The points fill the box. A constant value lies across its middle, and a single point at its right edge. */
export function plotPaths(points: readonly Point[]): PlotPaths | undefined {
  const [first, latest] = [points[0], points.at(-1)];
  if (!first || !latest) return undefined;
  const low = Math.min(...points.map((point) => point.low));
  const high = Math.max(...points.map((point) => point.high));
  const span = latest.time - first.time;
  // Halved first, since the difference of two large numbers may overflow.
  const range = high / 2 - low / 2;
  const x = ({ time }: Point): string => (BOX * (span ? (time - first.time) / span : 1)).toFixed(2);
  const y = (value: number): string => (BOX * (range ? (high / 2 - value / 2) / range : 0.5)).toFixed(2);

  const runs: { from: string; steps: string[] }[] = [];
  for (const point of points) {
    if (point === first || point.afterGap) runs.push({ from: x(point), steps: [] });
    const extremes = [point.low, point.high].filter((value) => value !== point.last);
    runs.at(-1)?.steps.push(...[...extremes, point.last].map((value) => `${x(point)} ${y(value)}`));
  }
  return {
    low,
    high,
    span,
    line: runs.map(({ steps }) => `M${steps.join('L')}h0`).join(''),
    area: runs.map(({ from, steps }) => `M${from} ${BOX}L${steps.join('L')}V${BOX}z`).join(''),
    tip: `M${x(latest)} ${y(latest.last)}h0`,
  };
}
