// Values as a config file has them. All that comes out is printable ASCII, whatever a backend's bytes held.
import type { DetectedFraming } from './segmentation.js';

/** As a config file or `--framing` takes it: `crlf`, or `{ type: length, size: 2 }`. */
export function describeFraming(framing: DetectedFraming): string {
  return describeValue(framing);
}

/** As YAML on one line. Text from a backend must have come through `asPattern` or `asBytes`. */
export function describeValue(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(describeValue).join(', ')}]`;
  if (typeof value === 'object' && value !== null) {
    const members = Object.entries(value).map(([key, member]) => `${key}: ${describeValue(member)}`);
    return `{ ${members.join(', ')} }`;
  }
  if (typeof value !== 'string' || /^(?:[a-z][\w/-]*|\d+(?:ms|MiB))$/.test(value)) return String(value);
  return value.startsWith('hex:') || !/[\\^"]/.test(value) ? `"${value}"` : `'${value}'`;
}

function escapeCharacter(character: string): string {
  const named: Record<string, string> = { '\r': '\\r', '\n': '\\n' };
  return named[character] ?? `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
}

/** The part of a PATTERN that matches these Latin-1 characters. */
export function asPattern(text: string): string {
  return text.replace(/[^\w !"#%&,:;<=>@~-]/g, (character) =>
    /[()*+.?[\]{|}]/.test(character) ? `\\${character}` : escapeCharacter(character),
  );
}

/** BYTES for these Latin-1 characters. A `$` could name an environment variable, and a `:` could follow `hex`. */
export function asBytes(text: string): string {
  return text.replace(/[^ -~]|[$'\\:]/g, escapeCharacter);
}
