// Text in which the bytes that cannot be printed are spelled out: <CR>, [STX], <0x0D>, \r or U+240D.
import { fromLatin1, latin1 } from '../../bytes.js';

const ASCII_NAMES = `NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB
  ESC FS GS RS US SP`.split(/\s+/);
/** HL7's manuals write SB and EB for the start and end of a block. */
const SPELLINGS = new Map<string, string>([
  ...ASCII_NAMES.map((name, code): [string, string] => [name, String.fromCharCode(code)]),
  ...Object.entries({ TAB: '\t', DEL: '\x7f', CRLF: '\r\n', SB: '\x0b', EB: '\x1c' }),
  ...Object.entries({ cr: '\r', lf: '\n', stx: '\x02', etx: '\x03' }),
]);
const ESCAPES: Readonly<Record<string, string>> = { r: '\r', n: '\n', t: '\t', 0: '\0' };
/** Only the names of bytes that frame a message show a spelling. A device may really send the text `<ACK>`. */
const FRAMING_NAME = '(?:CR|LF|CRLF|STX|ETX|SOH|EOT|NUL|VT|FS|EB|cr|lf|stx|etx|0x[01][\\dA-Fa-f]|0[AD])';
const CLOSING_TAG = new RegExp(`</${FRAMING_NAME}>`);
/** Manuals put a space between the two, and devices do not. */
const SPACED_CRLF = /([<[{]CR[>\]}]) ([<[{]LF[>\]}])/g;

export interface Spelling {
  /** Matches text that spells a byte which frames messages. */
  readonly sign: RegExp;
  /** Matches the spelling of any byte. */
  readonly pattern: RegExp;
  decode(spelled: string): string;
}

function bracketed(open: string, close: string, hasBareCodes: boolean): Spelling {
  return {
    sign: new RegExp(`\\${open}${FRAMING_NAME}\\${close}`),
    pattern: new RegExp(`\\${open}\\w{2,4}\\${close}`, 'g'),
    decode(spelled) {
      const name = spelled.slice(1, -1);
      const isCode = /^0x[\da-f]{2}$/i.test(name) || (hasBareCodes && /^[\dA-F]{2}$/.test(name));
      return isCode ? characterOf(name.slice(-2)) : (SPELLINGS.get(name) ?? spelled);
    },
  };
}

const PICTURES: Spelling = {
  // Only at either end, since binary data that is taken for UTF-16 has them anywhere.
  sign: /^[\u2401\u2402\u240b][ -~]|[ -~\u240d][\u2400\u2403\u2404\u240a\u240d] ?$/,
  pattern: /[\u2400-\u2420]/g,
  decode: (picture) => String.fromCharCode(picture.charCodeAt(0) - 0x2400),
};

const BACKSLASHES: Spelling = {
  // Only at the end, since JSON and Windows paths have them inside.
  sign: /\\(?:[rn]|x[\da-fA-F]{2})["']?\s?$|^b?["']?\\x[01][\da-fA-F]/,
  pattern: /\\(?:x[\da-fA-F]{2}|u00[\da-fA-F]{2}|[rnt0\\'"])/g,
  decode: (spelled) =>
    spelled.length > 2 ? characterOf(spelled.slice(-2)) : (ESCAPES[spelled.slice(1)] ?? spelled.slice(1)),
};

function characterOf(digits: string): string {
  return String.fromCharCode(Number.parseInt(digits, 16));
}

/** The spelling that most of `texts` use, and how many do. */
export function findSpelling(texts: readonly string[]): { spelling: Spelling; uses: number } {
  // <13> is decimal, or a syslog priority, unless a code with a letter shows that they are hex.
  const hasBareCodes = texts.some((text) => /[<[{]0[AD][>\]}]/.test(text));
  const isXml = texts.some((text) => CLOSING_TAG.test(text));
  const brackets = [...(isXml ? [] : ['<>']), '[]', '{}'].map(([open = '', close = '']) =>
    bracketed(open, close, hasBareCodes),
  );
  return [...brackets, PICTURES, BACKSLASHES]
    .map((spelling) => ({ spelling, uses: texts.filter((text) => spelling.sign.test(text)).length }))
    .reduce((best, next) => (next.uses > best.uses ? next : best));
}

/** Quotes around the whole are dropped. A character up to U+00FF is one byte, and any other is UTF-8. */
export function unspell(text: string, { pattern, decode }: Spelling): Uint8Array {
  // Editors leave spaces after the end of a line. Any others may be padding in a field.
  const line = /(?:[<[{](?:CR|LF|CRLF|cr|lf)[>\]}]|\\[rn]|["'])$/.test(text.trimEnd()) ? text.trimEnd() : text;
  const plain = (/^b?(["'])(.*)\1$/.exec(line)?.[2] ?? line).replace(SPACED_CRLF, '$1$2').replace(pattern, decode);
  const encoder = new TextEncoder();
  return fromLatin1(plain.replace(/[\u0100-\uffff]+/g, (wide) => latin1(encoder.encode(wide))));
}

export function notesOnCharacters(texts: readonly string[]): string[] {
  return texts.some((text) => /[\u0080-\u23ff\u2421-\uffff]/.test(text))
    ? ['The text has characters outside ASCII, whose bytes are a guess. A log in hex would settle them.']
    : [];
}
