// Finds a charset's codec by any name that the WHATWG, Java or iconv-lite has for it.

import { findEbcdicTable } from '../../shared/charsets/ebcdic.js';
import packages from '../util/packages.cjs';
import { type Codec, INVALID, REPLACEMENT, tableCodec, utf16Codec } from './codec.js';
import { big5, cp950, eucJp, eucKr, gb2312, gb18030, gbk, shiftJis } from './east-asian.js';
import { multiByteCodec } from './multi-byte-codec.js';

/** Of iconv-lite's other names, these are not charsets, or have shift states or byte-order marks. */
const NOT_SINGLE_BYTE = /utf|ucs|cesu|base64|hex|binary/;

/** Names that iconv-lite lacks, each with one that it has. */
const ALIASES: readonly (readonly [RegExp, string])[] = [
  [/^(ascii7|646|iso646irv19\d\d)$/, 'ascii'],
  [/^(8859\d+)$/, 'iso$1'],
  [/^819$/, 'latin1'],
  [/^(?:cs)?(iso8859[68])[ei]$/, '$1'],
  [/^(ibm|cp)?912$/, 'iso88592'],
  [/^(ibm|cp)?913$/, 'iso88593'],
  [/^(ibm|cp)?914$/, 'iso88594'],
  [/^(ibm|cp)?915$/, 'iso88595'],
  [/^(ibm|cp)?1089$/, 'iso88596'],
  [/^((ibm|cp)?813|suneugreek)$/, 'iso88597'],
  [/^((ibm|cp)?916|visual|logical)$/, 'iso88598'],
  [/^(ibm|cp)?920$/, 'iso88599'],
  [/^((ibm|cp)?923|(csiso)?latin0|csisolatin9|csiso885915|iso885915fdis)$/, 'iso885915'],
  [/^csiso885916$/, 'iso885916'],
  [/^koi8?$/, 'koi8r'],
  [/^tis6202533$/, 'tis620'],
  [/^(dos|ms)874$/, 'cp874'],
  [/^cp5346$/, 'cp1250'],
  [/^(cp5347|ansi1251)$/, 'cp1251'],
  [/^(cp5348|ibm1252)$/, 'cp1252'],
  [/^cp5349$/, 'cp1253'],
  [/^cp5350$/, 'cp1254'],
  [/^cp5353$/, 'cp1257'],
  [/^windows437$/, 'cp437'],
  [/^cspcp855$/, 'cp855'],
  [/^cpis$/, 'cp861'],
  [/^((ibm|cp|ccsid)00858|pcmultilingual850euro)$/, 'cp858'],
  [/^maccentraleurope$/, 'maccenteuro'],
  [/^macukrainian$/, 'maccyrillic'],
];

/** The character of each byte from 00 to FF. `name` is one of iconv-lite's. */
function characterTable(name: string): string {
  const bytes = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  return packages.iconv().decode(bytes, name).replaceAll(REPLACEMENT, INVALID);
}

/** iconv-lite has the table from before the euro. */
function macRoman(): Codec {
  const table = [...characterTable('macintosh')];
  [table[0xbd], table[0xdb], table[0xf0]] = ['\u03a9', '€', '\uf8ff'];
  return tableCodec(table.join(''));
}

const CODECS: readonly (readonly [RegExp, () => Codec])[] = [
  [/^((cs)?shiftjis|x?sjis|mskanji|(cswindows|windows|ms)31j|(windows|ms|cp)?932)$/, () => multiByteCodec(shiftJis())],
  [/^(eucjp|eucjis|cseucpkdfmtjapanese|extendedunixcodepackedformatforjapanese)$/, () => multiByteCodec(eucJp())],
  [/^((cs)?euckr|(cs)?(ksc)?5601(198[79])?|korean|isoir149|(windows|ms|cp)?949)$/, () => multiByteCodec(eucKr())],
  [/^(windows|ms|cp)?950$/, () => multiByteCodec(cp950())],
  [/^(cs|cn|xx?)?big5(hk|hkscs)?$/, () => multiByteCodec(big5())],
  [/^((cs)?gb2312(80|1980)?|csiso58gb231280|euccn)$/, () => multiByteCodec(gb2312())],
  [/^(x?gbk|chinese|isoir58|(windows|mswin|ms|cp)?936)$/, () => multiByteCodec(gbk())],
  [/^(gb18030(2022)?|(windows|cp)54936)$/, () => multiByteCodec(gb18030())],
  [/^(utf16be|unicodebigunmarked|unicodefffe)$/, () => utf16Codec('big')],
  [/^(utf16le|unicodelittleunmarked|unicodefeff)$/, () => utf16Codec('little')],
  [/^(mac|macroman|(cs)?macintosh)$/, macRoman],
];

/** The larger tables are built once, however many routes and reloads use them. */
const built = new Map<() => Codec, Codec>();

function ebcdicCodec(name: string): Codec | undefined {
  const table = findEbcdicTable(name);
  return table ? tableCodec(table) : undefined;
}

/** Takes a plain name. UTF-8 needs no codec. */
export function findCodec(given: string): Codec | undefined {
  const alias = ALIASES.find(([pattern]) => pattern.test(given));
  const name = alias ? given.replace(...alias) : given;
  const build = CODECS.find(([pattern]) => pattern.test(name))?.[1];
  if (build) {
    if (!built.has(build)) built.set(build, build());
    return built.get(build);
  }
  const isSingleByte = !NOT_SINGLE_BYTE.test(name) && packages.iconv().encodingExists(name);
  return isSingleByte ? tableCodec(characterTable(name)) : ebcdicCodec(name);
}
