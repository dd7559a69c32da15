import { parseBytes } from '../../shared/bytes.js';
import { bytesWarning } from './values.js';

/** Bytes as they stand, and the numbers of the groups that go between them. */
export type AnswerTemplate = readonly (Uint8Array | number)[];

/** BYTES, with `$1` to `$9` for groups and `$$` for a dollar sign. Any other dollar sign stands for itself. */
export function parseAnswerTemplate(text: string): AnswerTemplate {
  const prefix = /^hex:/i.exec(text)?.[0] ?? '';
  return text
    .slice(prefix.length)
    .split(/(\$[1-9$])/)
    .map((part, index) => {
      if (index % 2) return part === '$$' ? parseBytes('$') : Number(part[1]);
      // Text that follows a group is still text, even if it begins with "hex:".
      return parseBytes(
        prefix ? prefix + part : part.replace(/^h(?=ex:)/i, (h) => `\\x${h.charCodeAt(0).toString(16)}`),
      );
    });
}

export function answerTemplateWarning(text: unknown): string | undefined {
  if (!/(?<!\\)\\[1-9]|(?<!\$)\$<\w+>/.test(String(text))) return bytesWarning(text);
  return 'names a group in a way that is sent as text; write $1 to $9';
}
