import type { NumberShape } from '../../../shared/layout/codecs/shape.js';
import type { ScalarField } from './form-fields.js';
import { plural } from './units.js';

const FORMATS = { hex: 'pairs of hex digits', digits: 'digits', decimal: 'long decimal number' };

function numberHint({ min, max, decimals }: NumberShape): string {
  let range = min === undefined ? undefined : `at least ${min}`;
  if (max !== undefined) range = min === undefined ? `at most ${max}` : `${min} to ${max}`;
  const parts = [decimals === 0 ? 'integer' : 'number', range, decimals && plural(decimals, 'decimal')];
  return parts.filter(Boolean).join(', ');
}

/** What an input takes, in a few words. */
export function hintOf(shape: Exclude<ScalarField['shape'], { kind: 'enum' }>): string {
  if (shape.kind === 'number') return numberHint(shape);
  return shape.format ? FORMATS[shape.format] : 'text';
}
