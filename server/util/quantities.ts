import { MAX_DELAY_MS } from '../../shared/timers.js';

const MILLISECONDS: Readonly<Record<string, number>> = { '': 1, ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

/** `NaN` unless it is a number with one of `units`. */
export function quantity(value: string | number, units: Readonly<Record<string, number>>): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*([a-z]*)$/.exec(String(value).trim().toLowerCase()) ?? [];
  return Number(amount) * (units[unit] ?? Number.NaN);
}

export function parseDuration(value: string | number): number {
  const milliseconds = quantity(value, MILLISECONDS);
  if (milliseconds <= MAX_DELAY_MS) return milliseconds;
  throw new Error(`"${value}" is not a duration; write 500ms, 10s, 2m or a number of milliseconds, up to 24 days`);
}
