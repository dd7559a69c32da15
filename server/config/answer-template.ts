import { parseBytes, parseEscapedText } from '../../shared/bytes.js';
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
      return prefix ? parseBytes(prefix + part) : parseEscapedText(part);
    });
}

export function answerTemplateWarning(text: unknown): string | undefined {
  if (!/(?<!\\)\\[1-9]|(?<!\$)\$<\w+>/.test(String(text))) return bytesWarning(text);
  return 'names a group in a way that is sent as text; write $1 to $9';
}
