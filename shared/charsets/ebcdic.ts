// The EBCDIC code pages that are a reordering of Latin-1, and their variants with a euro sign.

import { fromHex, latin1 } from '../bytes.js';

/** The Latin-1 code of each byte from 00 to FF. */
const CP037 = [
  '000102039c09867f978d8e0b0c0d0e0f101112139d8508871819928f1c1d1e1f',
  '80818283840a171b88898a8b8c050607909116939495960498999a9b14159e1a',
  '20a0e2e4e0e1e3e5e7f1a22e3c282b7c26e9eaebe8edeeefecdf21242a293bac',
  '2d2fc2c4c0c1c3c5c7d1a62c255f3e3ff8c9cacbc8cdcecfcc603a2340273d22',
  'd8616263646566676869abbbf0fdfeb1b06a6b6c6d6e6f707172aabae6b8c6a4',
  'b57e737475767778797aa1bfd0dddeae5ea3a5b7a9a7b6bcbdbe5b5dafa8b4d7',
  '7b414243444546474849adf4f6f2f3f57d4a4b4c4d4e4f505152b9fbfcf9faff',
  '5cf7535455565758595ab2d4d6d2d3d530313233343536373839b3dbdcd9da9f',
];

/** The bytes at which the other pages may differ from 037. */
const NATIONAL_BYTES = fromHex(
  '43444748494a4f515458595a5b5f6367696a7071797b7c808c8e909c9e9fa0a1acadaeb0b1b5babbbcbdbec0cccdd0dcdde0ecfc',
);

const NATIONAL_CHARACTERS: Readonly<Record<number, string>> = {
  37: 'äàåçñ¢|éèìß!$¬ÄÅÑ¦øÉ`#@Øðþ°æÆ¤µ~ÐÝÞ^£§[]¯¨´{öò}üù\\ÖÜ',
  273: '{àåçñÄ!éèì~Ü$^[ÅÑöøÉ`#§Øðþ°æÆ¤µßÐÝÞ¢£@¬|¯¨´ä¦òü}ùÖ\\]',
  277: 'äà}çñ#!éèìß¤Å^Ä$Ñø¦É`ÆØ@ðþ°{[]µüÐÝÞ¢£§¬|¯¨´æöòå~ù\\ÖÜ',
  278: '{à}çñ§!`èìß¤Å^#$Ñöø\\éÄÖØðþ°æÆ]µüÐÝÞ¢£[¬|¯¨´ä¦òå~ùÉ@Ü',
  280: 'ä{å\\ñ°!]}~ßé$^ÄÅÑòøÉù£§Øðþ[æÆ¤µìÐÝÞ¢#@¬|¯¨´àö¦èü`çÖÜ',
  284: 'äàåç¦[|éèìß]$¬ÄÅ#ñøÉ`Ñ@Øðþ°æÆ¤µ¨ÐÝÞ¢£§^!¯~´{öò}üù\\ÖÜ',
  285: 'äàåçñ$|éèìß!£¬ÄÅÑ¦øÉ`#@Øðþ°æÆ¤µ¯ÐÝÞ¢[§^]~¨´{öò}üù\\ÖÜ',
  297: 'ä@å\\ñ°!{}ìß§$^ÄÅÑùøÉµ£àØðþ[æÆ¤`¨ÐÝÞ¢#]¬|¯~´éöòèü¦çÖÜ',
  500: 'äàåçñ[!éèìß]$^ÄÅÑ¦øÉ`#@Øðþ°æÆ¤µ~ÐÝÞ¢£§¬|¯¨´{öò}üù\\ÖÜ',
  871: 'äàåçñÞ!éèìßÆ$ÖÄÅÑ¦øÉð#ÐØ`{°}]¤µö@Ý[¢£§¬|¯¨\\þ~òæüù´^Ü',
  1047: 'äàåçñ¢|éèìß!$^ÄÅÑ¦øÉ`#@Øðþ°æÆ¤µ~Ð[Þ¬£§Ý¨¯]´{öò}üù\\ÖÜ',
};

/** Pages 1140 to 1149 are these, with € in place of ¤. */
const EURO_BASES = [37, 273, 277, 278, 280, 284, 285, 297, 500, 871];
const FIRST_EURO_PAGE = 1140;

const PAGE_NAME = /^(?:(?:cs|cp|ibm|ebcdic|ccsid)*(\d+)|ebcdic[a-z]+(\d+)euro)$/;

const ALIASES: readonly (readonly [RegExp, string])[] = [
  [/^(cs)?ebcdiccp(us|ca|nl|wt)$/, 'cp37'],
  [/^ebcdic(cpse|sv)$/, 'cp278'],
  [/^ebcdic(cp)?gb$/, 'cp285'],
  [/^ebcdiccpfr$/, 'cp297'],
  // Java's name for the French page has the number of the Danish one.
  [/^ebcdicfr277euro$/, 'cp1147'],
  [/^ebcdiccp(ch|be|bh)$/, 'cp500'],
  [/^ebcdiccpis$/, 'cp871'],
];

/** Takes a name from `plainName`. Gives the character of each byte from 00 to FF, if the page is a known one. */
export function findEbcdicTable(name: string): string | undefined {
  const [, page, euroBase] = PAGE_NAME.exec(ALIASES.find(([pattern]) => pattern.test(name))?.[1] ?? name) ?? [];
  const table = ebcdicTable(Number(page ?? euroBase));
  return euroBase ? table?.replace('¤', '€') : table;
}

function ebcdicTable(page: number): string | undefined {
  const base = EURO_BASES[page - FIRST_EURO_PAGE];
  if (base) return ebcdicTable(base)?.replace('¤', '€');
  const national = NATIONAL_CHARACTERS[page];
  if (!national) return undefined;
  const table = fromHex(CP037.join(''));
  NATIONAL_BYTES.forEach((byte, index) => {
    table[byte] = national.charCodeAt(index);
  });
  // z/OS UNIX uses page 1047, and ends lines with the byte 15. The other pages have LF at 25.
  if (page === 1047) [table[0x15], table[0x25]] = [0x0a, 0x85];
  return latin1(table);
}
