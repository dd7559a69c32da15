// The times that tools print in front of bytes, in milliseconds.
import type { Chunk } from './conversation.js';

const DAY = 86_400_000;
const CLOCK = /(?<![\d:])(\d{1,2}):(\d\d):(\d\d)(?:[.,:](\d{1,9}))?(?: ?([ap])m\b)?/i;
/** Seconds since 1970 or since the program began, or 13 digits of milliseconds. */
const SECONDS = /^[\s[(+]*(\d{1,10}\.\d{1,9}|\d{10}|\d{13})(?![\d.])/;

/** A date is left out: `unwrapper` carries the clock past midnight. */
export function timeIn(text: string): number | undefined {
  const [, hours, minutes, seconds, fraction = '0', half] = CLOCK.exec(text) ?? [];
  if (hours !== undefined) {
    const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hours);
    return (hour * 3600 + Number(minutes) * 60 + Number(`${seconds}.${fraction}`)) * 1000;
  }
  const [, count] = SECONDS.exec(text) ?? [];
  if (count === undefined) return undefined;
  return /^\d{13}$/.test(count) ? Number(count) : Number(count) * 1000;
}

/** Makes a function that adds a day each time the clock passes midnight. */
export function unwrapper(): (time: number | undefined) => number | undefined {
  let [previous, days] = [0, 0];
  return (time) => {
    if (time === undefined) return undefined;
    if (previous < DAY && previous - time > DAY / 2) days++;
    previous = time;
    return time + days * DAY;
  };
}

export interface StampedChunk extends Omit<Chunk, 'time'> {
  readonly time?: number | undefined;
}

/** Counts from `origin`, to the microsecond and never backwards. Either every chunk gets a time, or none does. */
export function withTimes(chunks: readonly StampedChunk[], origin = chunks[0]?.time ?? 0): Chunk[] {
  const isTimed = chunks.every(({ time }) => time !== undefined);
  let latest = 0;
  return chunks.map(({ from, bytes, time = 0 }) => {
    latest = Math.max(latest, Math.round((time - origin) * 1000) / 1000);
    return isTimed ? { from, bytes, time: latest } : { from, bytes };
  });
}
