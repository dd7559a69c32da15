import { spacedHex } from '../../../shared/sensitive.js';
import type { MarkedFrame } from '../model/rebuilt-frame.js';
import { plural } from '../model/units.js';
import { type Child, element } from './dom.js';

/** Of a long frame, both ends are shown, since that is where the framing is. */
const HEAD_ROWS = 24;
const TAIL_ROWS = 4;

function characters(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => (byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : '·')).join('');
}

/** Spells the bytes from `start` to `end`, with each run of framing bytes in a `mark`. */
function runs(
  { bytes, marks }: MarkedFrame,
  start: number,
  end: number,
  spell: typeof spacedHex,
  gap: string,
): Child[] {
  const children: Child[] = [];
  for (let from = start, to = start; from < end; from = to) {
    while (to < end && marks?.[to] === marks?.[from]) to++;
    const text = spell(bytes.subarray(from, to));
    children.push(from > start && gap, marks?.[from] ? element('mark', '', text) : text);
  }
  return children;
}

export function hexView(frame: MarkedFrame, perRow: number): HTMLElement {
  const size = frame.bytes.length;
  const digits = Math.max(4, size.toString(16).length);
  const rows = (first: number, count: number): HTMLElement[] =>
    Array.from({ length: count }, (_, at) => {
      const start = (first + at) * perRow;
      const end = Math.min(start + perRow, size);
      return element(
        'div',
        'hex-row',
        element('span', 'offset', start.toString(16).toUpperCase().padStart(digits, '0')),
        element('span', 'digits', ...runs(frame, start, end, spacedHex, ' ')),
        element('span', 'characters', ...runs(frame, start, end, characters, '')),
      );
    });
  const total = Math.ceil(size / perRow);
  const skipped = total - HEAD_ROWS - TAIL_ROWS;
  if (skipped <= 0) return element('div', `hex by-${perRow}`, ...rows(0, total));
  const gap = element('div', 'offset', `… ${plural(skipped * perRow, 'byte')} not shown`);
  return element('div', `hex by-${perRow}`, ...rows(0, HEAD_ROWS), gap, ...rows(total - TAIL_ROWS, TAIL_ROWS));
}
