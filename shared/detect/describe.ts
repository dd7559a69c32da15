import type { DetectedFraming } from './segmentation.js';

/** As a config file or `--framing` takes it: `crlf`, or `{ type: length, size: 2 }`. */
export function describeFraming(framing: DetectedFraming): string {
  if (typeof framing === 'string') return framing;
  const options = Object.entries(framing).map(([key, value]) => `${key}: ${describeValue(value)}`);
  return `{ ${options.join(', ')} }`;
}

function describeValue(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(describeValue).join(', ')}]`;
  return typeof value === 'string' && /[^\w-]/.test(value) ? `"${value}"` : String(value);
}
