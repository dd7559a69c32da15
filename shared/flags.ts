/** An option's value as trimmed, lower-case text, so that `5` and `'5'` read alike. Empty for a list or an object. */
export function wordOf(value: unknown): string {
  return typeof value === 'object' ? '' : String(value).trim().toLowerCase();
}

/** Reads `true`, `yes` or `on`, and their opposites. Undefined for any other value. */
export function readFlag(value: unknown): boolean | undefined {
  const word = wordOf(value);
  if (/^(true|yes|on)$/.test(word)) return true;
  return /^(false|no|off)$/.test(word) ? false : undefined;
}

export function parseFlag(value: unknown): boolean {
  const flag = readFlag(value);
  if (flag === undefined) throw new Error('must be true or false');
  return flag;
}
