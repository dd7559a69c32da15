import { parseBytes, parseEscapedText } from '../../shared/bytes.js';
import { bytesWarning } from './values.js';

/** Literal bytes, and the numbers of the groups that go between them. */
export type AnswerTemplate = readonly (Uint8Array | number)[];

/** BYTES, with `$1` to `$9` for groups and `$$` for a dollar sign. Any other dollar sign is literal. */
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
  return 'refers to a group as \\N or $<name>, which is sent as text; write $1 to $9';
}
