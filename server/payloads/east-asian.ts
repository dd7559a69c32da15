// The Chinese, Japanese and Korean charsets: the form of their characters, and where iconv-lite's tables differ from
// the JDK's or the WHATWG's.
import { INVALID, REPLACEMENT } from './codec.js';
import type { Mapping, MultiByteCharset } from './multi-byte-codec.js';

type ByteTest = (byte: number) => boolean;
type SizeAt = MultiByteCharset['sizeAt'];

const within =
  (first: number, last: number): ByteTest =>
  (byte) =>
    byte >= first && byte <= last;
const either =
  (one: ByteTest, other: ByteTest): ByteTest =>
  (byte) =>
    one(byte) || other(byte);

const isDigit = within(0x30, 0x39);
const isLead = within(0x81, 0xfe);
const isEucByte = within(0xa1, 0xfe);
const isShiftJisLead = either(within(0x81, 0x9f), within(0xe0, 0xfc));
const isShiftJisTrail = either(within(0x40, 0x7e), within(0x80, 0xfc));
const isGbkTrail = either(within(0x40, 0x7e), within(0x80, 0xfe));
const isBig5Trail = either(within(0x40, 0x7e), isEucByte);

/** A byte that has not come yet may still fit. */
function fits(byte: number | undefined, test: ByteTest): boolean {
  return byte === undefined || test(byte);
}

function pairs(lead: ByteTest, trail: ByteTest): SizeAt {
  return (bytes, at) => (lead(bytes[at] ?? 0) && fits(bytes[at + 1], trail) ? 2 : 1);
}

const doubleByteSize = pairs(isLead, isGbkTrail);
const eucPairSize = pairs((byte) => byte === 0x8e || isEucByte(byte), isEucByte);

const eucJpSize: SizeAt = (bytes, at) =>
  bytes[at] === 0x8f && fits(bytes[at + 1], isEucByte) && fits(bytes[at + 2], isEucByte) ? 3 : eucPairSize(bytes, at);

const gb18030Size: SizeAt = (bytes, at) => {
  const opensFour = isLead(bytes[at] ?? 0) && isDigit(bytes[at + 1] ?? 0);
  return opensFour && fits(bytes[at + 2], isLead) && fits(bytes[at + 3], isDigit) ? 4 : doubleByteSize(bytes, at);
};

function zip(characters: string, codes: readonly number[]): Mapping[] {
  return codes.map((code, index) => [characters[index] as string, code]);
}

/** Windows gives the codes that users define to the private use area, in order from U+E000. */
function userDefined(trail: ByteTest, ...ranges: [first: number, last: number][]): Mapping[] {
  const mappings: Mapping[] = [];
  for (const [first, last] of ranges) {
    for (let code = first; code <= last; code++) {
      if (trail(code & 0xff)) mappings.push([String.fromCharCode(0xe000 + mappings.length), code]);
    }
  }
  return mappings;
}

/** Unicode has two characters for each of these signs. The tables have Windows' choice, and keyboards often the other. */
const JIS_VARIANTS = '¥‾¢£¬\u2014\u2016\u2212\u301c';

export const shiftJis = (): MultiByteCharset => ({
  table: 'shiftjis',
  sizeAt: pairs(isShiftJisLead, isShiftJisTrail),
  mappings: userDefined(isShiftJisTrail, [0xf040, 0xf9fc]),
  written: zip(JIS_VARIANTS, [0x5c, 0x7e, 0x8191, 0x8192, 0x81ca, 0x815c, 0x8161, 0x817c, 0x8160]),
});

export const eucJp = (): MultiByteCharset => ({
  table: 'eucjp',
  sizeAt: eucJpSize,
  // A1C1 reads as U+FF5E, which must therefore be written as A1C1 too.
  written: zip(`${JIS_VARIANTS}\uff5e`, [0x5c, 0x7e, 0xa1f1, 0xa1f2, 0xa2cc, 0xa1bd, 0xa1c2, 0xa1dd, 0xa1c1, 0xa1c1]),
});

export const eucKr = (): MultiByteCharset => ({
  table: 'cp949',
  sizeAt: doubleByteSize,
  mappings: [['\u327e', 0xa2e8], ...userDefined(isEucByte, [0xc9a1, 0xc9fe], [0xfea1, 0xfefe])],
});

export const cp950 = (): MultiByteCharset => ({
  table: 'cp950',
  sizeAt: doubleByteSize,
  mappings: userDefined(isBig5Trail, [0xfa40, 0xfefe], [0x8e40, 0xa0fe], [0x8140, 0x8dfe], [0xc6a1, 0xc8fe]),
  // Each has two codes, and this is the one in use.
  written: zip('十卅═╞╡╪', [0xa451, 0xa4ca, 0xf9f9, 0xf9e9, 0xf9eb, 0xf9ea]),
});

export const big5 = (): MultiByteCharset => ({
  table: 'big5hkscs',
  sizeAt: doubleByteSize,
  written: [
    // Each has a second code, which other implementations refuse or read as kana.
    ...zip('\u5605\u5ed0\u60a4\u732a', [0x9def, 0x9dfb, 0xa0dc, 0x9975]),
    ...zip('仝廴无癶隶', [0xc969, 0xfbfd, 0xfcd3, 0xfec1, 0x90c4]),
    ...zip('¢£¥•‾∼☉♁\uff64', [0xa246, 0xa247, 0xa244, 0xa145, 0xa1c2, 0xa1e3, 0xa1f3, 0xa1f2, 0xa14e]),
  ],
});

export const gb2312 = (): MultiByteCharset => ({
  table: 'cp936',
  sizeAt: doubleByteSize,
  written: zip('\u30fb\u2015', [0xa1a4, 0xa1aa]),
});

export const gbk = (): MultiByteCharset => ({ table: 'gbk', sizeAt: doubleByteSize, written: [['♁', 0xa892]] });

/** The place of a four-byte code in the order of them all. */
function gb18030Index(code: number): number {
  const [first, second, third, fourth] = [code >>> 24, (code >> 16) & 0xff, (code >> 8) & 0xff, code & 0xff];
  return (((first - 0x81) * 10 + second - 0x30) * 126 + third - 0x81) * 10 + fourth - 0x30;
}

const GB18030_REPLACEMENT = 0x8431a437;
const GB18030_LAST_OF_BMP = 0x8431a439;
const GB18030_SUPPLEMENTARY = 0x90308130;
const GB18030_LAST = 0xe3329a35;

/** iconv-lite makes up characters for the four-byte codes that are unassigned. */
function beyondBmp(code: number): string | undefined {
  if (code <= GB18030_LAST_OF_BMP) return undefined;
  if (code < GB18030_SUPPLEMENTARY || code > GB18030_LAST) return INVALID;
  return String.fromCodePoint(0x10000 + gb18030Index(code) - gb18030Index(GB18030_SUPPLEMENTARY));
}

/** The edition of 2022 swapped the codes of 18 characters with those of the private ones that had stood for them. */
const GB18030_2022: readonly Mapping[] = [
  ...zip('︐︒︑︓︔︕︖︗︘︙', [0xa6d9, 0xa6da, 0xa6db, 0xa6dc, 0xa6dd, 0xa6de, 0xa6df, 0xa6ec, 0xa6ed, 0xa6f3]),
  ...zip('龴龵龶龷龸龹龺龻', [0xfe59, 0xfe61, 0xfe66, 0xfe67, 0xfe6d, 0xfe7e, 0xfe90, 0xfea0]),
  ...zip('\ue78d\ue78f\ue78e\ue790\ue791', [0x84318236, 0x84318237, 0x84318238, 0x84318239, 0x84318330]),
  ...zip('\ue792\ue793\ue794\ue795\ue796', [0x84318331, 0x84318332, 0x84318333, 0x84318334, 0x84318335]),
  ...zip('\ue81e\ue826\ue82b\ue82c', [0x82359037, 0x82359038, 0x82359039, 0x82359130]),
  ...zip('\ue832\ue843\ue854\ue864', [0x82359131, 0x82359132, 0x82359133, 0x82359134]),
];

export const gb18030 = (): MultiByteCharset => ({
  table: 'gb18030',
  sizeAt: gb18030Size,
  mappings: [...GB18030_2022, [REPLACEMENT, GB18030_REPLACEMENT]],
  compute: beyondBmp,
});
