import { charsetOf } from '../payloads/payload-text.js';

/** The same characters as `isWordByte` in the `scpi` framing. */
const WORD_CHARACTER = /[--9@-\uffff]/;

/** A command is answered only if it holds a `?` outside its strings and data blocks. */
export function scpiOneWay(payload: Buffer): boolean {
  // Blocks count bytes, and no mark is ever the second byte of a character, so only EBCDIC and UTF-16 are decoded.
  const charset = charsetOf(payload);
  const text = charset && !charset.extendsAscii ? charset.read(payload) : payload.toString('latin1');
  const marks = /\?|"[^"]*"?|'[^']*'?|#(\d)|#\((\d{1,15})\)/g;
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    if (mark[0] === '?') return false;
    const inWord = WORD_CHARACTER.test(text[mark.index - 1] ?? '');
    // `#0` opens a block that runs to the end.
    if (mark[1] === '0' && !inWord) break;
    const digits = Number(mark[1] ?? 0);
    const length = mark[2] ?? text.slice(marks.lastIndex, marks.lastIndex + digits);
    if (!/^\d+$/.test(length)) continue;
    const end = marks.lastIndex + digits + Number(length);
    // Inside a word, as in `SN#21734`, it opens a block only if that fills the rest of the payload exactly.
    if (!inWord || end === text.length) marks.lastIndex = end;
  }
  return true;
}
