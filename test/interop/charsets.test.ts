// Each charset against the JDK's, character by character.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { createCharset } from '../../server/payloads/charset.js';
import { hex } from '../support/backends.js';
import { startJava } from './java.js';

let jdk: Awaited<ReturnType<typeof startJava>>;
beforeAll(async () => {
  jdk = await startJava('CharsetTables');
});
afterAll(() => jdk?.stop());

const numbered = (prefix, numbers) => numbers.split(' ').map((number) => prefix + number);

const EBCDIC_WITH_LF_AT_25 = [
  ...numbered('IBM', '037 273 277 278 280 284 285 297 500 871'),
  ...numbered('IBM0114', '0 1 2 3 4 5 6 7 8 9'),
];

const CHARSETS = [
  ...['UTF-8', 'UTF-16BE', 'UTF-16LE', 'US-ASCII', 'KOI8-R', 'KOI8-U', 'TIS-620', 'x-iso-8859-11', 'IBM1047'],
  ...['Shift_JIS', 'windows-31j', 'EUC-JP', 'EUC-KR', 'GB2312', 'GBK', 'x-mswin-936', 'GB18030', 'Big5', 'Big5-HKSCS'],
  ...numbered('ISO-8859-', '1 2 3 4 5 6 7 8 9 13 15 16'),
  ...numbered('windows-125', '0 1 2 3 4 5 6 7 8'),
  ...numbered('x-windows-', '874 949 950'),
  ...numbered('IBM', '437 775 850 852 855 857 00858 860 861 862 863 864 865 866 869'),
  ...numbered('x-IBM', '737 856 922 1046 1124 1129'),
  ...numbered('x-Mac', 'Roman CentralEurope Croatian Cyrillic Greek Iceland Romania Thai Turkish Ukraine'),
  ...EBCDIC_WITH_LF_AT_25,
];

const BIG5_SIGNS = 'a145|a14e|a15a|a1c2|a1e3|a1f2|a1f3|a1fe|a24[012467]';
const both = (bytes) => ({ read: bytes, written: bytes });

/**
 * The bytes that may be read or written otherwise than by the JDK. With `privateUse`, the JDK has private characters at
 * codes that are assigned or unused here.
 */
const DIFFERENCES = {
  // The JDK reads both 15 and 25 as LF, and writes LF as 15.
  ...Object.fromEntries(EBCDIC_WITH_LF_AT_25.map((name) => [name, both(/^15$/)])),
  // These follow the WHATWG.
  Shift_JIS: { read: /^81(5c|60|61|7c|91|92|ca)$/ },
  'EUC-JP': { read: /^(a1(bd|c1|c2|dd|f1|f2)|a2cc)$/, written: /^8fa2b7$/ },
  GB2312: { read: /^a1a[4a]$/ },
  GBK: { read: /^a892$/, written: /^a2e3$/, privateUse: true },
  'x-mswin-936': { privateUse: true },
  GB18030: both(/^a3a0$/),
  Big5: { read: new RegExp(`^(${BIG5_SIGNS}|c[67]..)$`), written: /^(a24[12]|a2a[4-7]|c[67]..)$/ },
  'Big5-HKSCS': { read: new RegExp(`^(${BIG5_SIGNS}|c6(cf|d[357ef]))$`), written: /^a24[12]$/, privateUse: true },
  // The JDK writes a character that looks alike, such as ≪ for «. The bridge refuses.
  'windows-31j': { written: /^(81(43|45|50|e1|e2)|83(94|ca))$/ },
  'x-IBM1129': { written: /^[2-7].$/, only: /[\uff01-\uff5e]/ },
  // These follow iconv-lite.
  'TIS-620': both(/^a0$/),
  'x-IBM856': both(/^(ee|fa)$/),
  'x-IBM1046': { ...both(/./), only: /[\ufe70-\ufefc]/ },
  ...Object.fromEntries(
    numbered('x-Mac', 'Croatian Iceland Romania Turkish').map((name) => [name, { privateUse: true }]),
  ),
};

/** The first names no byte order, and the second no charset. */
const REFUSED_ALIASES = ['ISO-10646-UCS-2', 'default'];

function isExpected(name, direction, [point, bytes]) {
  const { privateUse, only = /./su, [direction]: codes } = DIFFERENCES[name] ?? {};
  const character = String.fromCodePoint(point);
  return (privateUse && /\p{Co}/u.test(character)) || (codes?.test(bytes) && only.test(character));
}

function attempt(convert) {
  try {
    return Buffer.from(convert());
  } catch {
    return undefined;
  }
}

test.each(CHARSETS)('%s', async (name) => {
  const { aliases, written, read } = JSON.parse(await jdk.ask(name));
  const charset = createCharset(name);
  const theirReading = new Map(read.map(([point, bytes]) => [bytes, point]));
  expect(Math.min(written.length, read.length)).toBeGreaterThanOrEqual(128);

  const misread = read.filter(
    ([point, bytes]) => attempt(() => charset.toUtf8(hex(bytes)))?.toString() !== String.fromCodePoint(point),
  );
  // A character may have two codes, and either will do.
  const miswritten = written.filter(([point, bytes]) => {
    const ours = attempt(() => charset.fromUtf8(Buffer.from(String.fromCodePoint(point))))?.toString('hex');
    return ours !== bytes && theirReading.get(ours) !== point;
  });
  const unexpected = (direction, mappings) =>
    mappings
      .filter((mapping) => !isExpected(name, direction, mapping))
      .map(([point, bytes]) => `${direction} U+${point.toString(16)} ${bytes}`);
  expect([...unexpected('read', misread), ...unexpected('written', miswritten)]).toEqual([]);

  const sample = Buffer.concat(
    written.filter((_, index) => index < 256 || index % 16 === 0).map(([, bytes]) => hex(bytes)),
  );
  const text = charset.read(sample);
  const misnamed = aliases.filter((alias) => attempt(() => createCharset(alias).read(sample))?.toString() !== text);
  expect(misnamed.filter((alias) => !REFUSED_ALIASES.includes(alias))).toEqual([]);
});
