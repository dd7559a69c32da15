// A PATTERN that is written as text, which people often put between slashes as they would in code.

const IN_SLASHES = /^\/(.+)\/([dgimsuvy]*)$/s;
/** Nothing can come before `^` or after `$`, so a slash beside either cannot have been meant as a character. */
const ANCHORED = /^(\((\?:|\?<\w+>)?)*\^|(?<!\\)(\\\\)*\$\)*$/;

function readLiteral(text: string): RegExp | undefined {
  const [, source = '', flags] = IN_SLASHES.exec(text) ?? [];
  try {
    return ANCHORED.test(source) ? new RegExp(source, flags) : undefined;
  } catch {
    return undefined;
  }
}

/** Adds `s`, so that `.` matches any byte. Drops `g` and `y`, with which a match would depend on the one before. */
export function parsePattern(value: string | RegExp): RegExp {
  const { source, flags } = typeof value === 'string' ? (readLiteral(value) ?? new RegExp(value)) : value;
  return new RegExp(source, `${flags.replace(/[gys]/g, '')}s`);
}

export function patternWarning(value: unknown): string | undefined {
  if (value === '') return 'is empty, so it matches everything; write ^ if that is meant. In YAML, > and | need quotes';
  if (typeof value !== 'string' || readLiteral(value)) return undefined;
  if (/^\^?hex:[\da-f]{2}/i.test(value))
    return 'is a regular expression, so "hex:" is matched as text; write a byte as \\x06';
  if (/^\^\$\w/.test(value)) return 'can never match, since $ is the end of the payload; write \\$ for a dollar sign';
  if (!IN_SLASHES.test(value) && !value.startsWith('/^')) return undefined;
  return 'its slashes are matched as characters; remove them, or write \\/ if the frame does hold them';
}

/** YAML reads an unquoted `[A-Z]` as a list. */
export function patternListWarning(value: unknown): string | undefined {
  const [only, second] = value as unknown[];
  if (second !== undefined || typeof only !== 'string' || !/^\^?((\\x\w\w|\w)-(\\x\w\w|\w))+$/.test(only))
    return undefined;
  return `is read as a list with the one pattern ${only}; for a range of characters, put it in quotes`;
}

export function countGroups({ source, flags }: RegExp): number {
  return (new RegExp(`${source}|`, flags).exec('') as RegExpExecArray).length - 1;
}
