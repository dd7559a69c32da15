/** A switch as people write it, or undefined if `value` is none. */
export function readFlag(value: unknown): boolean | undefined {
  const word = typeof value === 'object' ? '' : String(value).trim().toLowerCase();
  if (/^(true|yes|on)$/.test(word)) return true;
  return /^(false|no|off)$/.test(word) ? false : undefined;
}

export function parseFlag(value: unknown): boolean {
  const flag = readFlag(value);
  if (flag === undefined) throw new Error('must be true or false');
  return flag;
}
