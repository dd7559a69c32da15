import { concatBytes, fromHex } from '../../bytes.js';
import { badConfig } from '../../options/errors.js';
import { isFilled } from './text.js';

/** Bounds what a `*` line can stand for. */
const MAX_DUMP_BYTES = 4 * 1024 * 1024;
const ROW = /^\s*(?:0x)?([0-9a-f]{4,16})(?:(:?)[ \t]+(.*))?$/is;
/** An offset of zero and then bytes, or a row in the exact style of xxd or hexdump -C. */
const FIRST_ROW =
  /^\s*(?:(?:0x)?0{4,16}(?::\s+[0-9a-f]{2}| +[0-9a-f]{2} [0-9a-f]{2}\b)|[0-9a-f]{7,8}: [0-9a-f]{2}.* {2}|[0-9a-f]{8} {2}[0-9a-f]{2} .*\|$)/i;
const WORD_ROW = /^0000000(?: [0-9a-f]{4})+ *$/i;

export function looksLikeDump(lines: readonly string[]): boolean {
  const first = lines.find(isFilled) ?? '';
  if (WORD_ROW.test(first)) {
    throw badConfig('this is plain hexdump output, which swaps pairs of bytes: dump it again with hexdump -C or xxd');
  }
  return FIRST_ROW.test(first.slice(0, 2048));
}

/** Reads rows of an offset, bytes in hex and perhaps their text: xxd, hexdump -C, od -Ax -tx1 and Wireshark. */
export function parseDump(lines: readonly string[]): Uint8Array {
  const parts: Uint8Array[] = [];
  let first: number | undefined;
  let size = 0;
  let repeats = false;
  lines.forEach((line, index) => {
    if (!isFilled(line)) return;
    if (line.trim() === '*') {
      repeats = true;
      return;
    }
    const [, offset, colon, rest = ''] = ROW.exec(line) ?? [];
    if (offset === undefined) throw badConfig(`line ${index + 1} of the dump is not an offset followed by bytes`);
    first ??= Number.parseInt(offset, 16);
    const gap = Number.parseInt(offset, 16) - first - size;
    const previous = parts.at(-1);
    if (repeats && previous?.length && gap > 0) {
      if (size + gap > MAX_DUMP_BYTES) throw badConfig(`the * before line ${index + 1} makes the dump over 4 MiB`);
      parts.push(Uint8Array.from({ length: gap }, (_, at) => previous[at % previous.length] ?? 0));
    } else if (gap !== 0) {
      throw badConfig(
        `the offset on line ${index + 1} of the dump does not follow from the line before: is one missing?`,
      );
    }
    const row = readRow(rest, colon === ':');
    parts.push(row);
    size += gap + row.length;
    repeats = false;
  });
  return concatBytes(parts);
}

/** The text column may look like hex too, so the bytes stop at the first wide gap. */
function readRow(rest: string, isXxd: boolean): Uint8Array {
  const [columns = ''] = rest.split(isXxd ? / {2}|\t/ : / {3}|\t/, 1);
  const groups = columns.trim().split(/ +/);
  const firstOther = groups.findIndex((group) => group.length % 2 === 1 || /[^0-9a-f]/i.test(group));
  return fromHex(groups.slice(0, firstOther < 0 ? groups.length : firstOther).join(''));
}
