import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { createCharset } from '../../../server/payloads/charset.js';
import { framedBackend, hex } from '../../support/backends.js';
import { failure, sdk, startRoute } from '../../support/bridge.js';

test.each([
  ['UTF-8', '\ufeffé\ufffd😀', 'efbbbf c3a9 efbfbd f09f9880'],
  ['latin1', 'é\x80', 'e9 80'],
  ['ISO-8859-15', '€', 'a4'],
  ['windows-1252', '€', '80'],
  ['cp1251', 'Я', 'df'],
  ['Shift_JIS', '表ｱ', '955c b1'],
  ['gbk', '中', 'd6d0'],
  ['cp037', 'A1[!é\n', 'c1 f1 ba 5a 51 25'],
  ['IBM500', 'A1[!é\n', 'c1 f1 4a 4f 51 25'],
  ['IBM1047', 'A[]^\n', 'c1 ad bd 5f 15'],
  ['cp1140', '€[\n', '9f ba 25'],
  ['IBM01141', 'Ä€', '4a 9f'],
  ['cp950', '十卅\ue000', 'a451 a4ca fa40'],
  ['MS932', '①a\ue757', '8740 61 f9fc'],
  ['euc-jp', '～', 'a1c1'],
  ['ks_c_5601-1987', '한똠', 'c7d1 8c63'],
  ['big5-hkscs', '嘅仝\u00ca\u0304', '9def c969 8862'],
  ['gb18030', '€龴😀\ufffd', 'a2e3 fe59 9439fc36 8431a437'],
  ['macintosh', '€', 'db'],
  ['utf-16be', 'a😀\ufffd', '0061 d83dde00 fffd'],
  ['UTF-16LE', '\ufeffa😀', 'fffe 6100 3dd800de'],
])('%s converts both ways', (name, text, bytes) => {
  const charset = createCharset(name);
  expect(Buffer.from(charset.fromUtf8(Buffer.from(text)))).toEqual(hex(bytes));
  expect(Buffer.from(charset.toUtf8(hex(bytes))).toString()).toBe(text);
});

test.each(['cp037', 'cp500', 'latin1'])('every byte survives a round trip through %s', (name) => {
  const all = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  const { fromUtf8, toUtf8 } = createCharset(name);
  expect(fromUtf8(toUtf8(all))).toEqual(all);
});

test.each([
  ['latin1', 'ab?€', '"€" (U+20AC) at position 3'],
  ['cp037', 'aĀ', '"Ā" (U+0100) at position 1'],
  ['shift_jis', '表😀', '"😀" (U+1F600) at position 1'],
  ['windows-1252', 'a\ufffd', '(U+FFFD) at position 1'],
  ['ascii', 'é', '(U+00E9) at position 0'],
])('%s refuses %j, and names the character', (name, text, message) => {
  expect(() => createCharset(name).fromUtf8(Buffer.from(text))).toThrow(message);
});

test.each([
  ['utf-8', 'c3a9 efbfbd ff', 'byte FF at offset 5'],
  ['utf-8', '41 c3', 'byte C3 at offset 1'],
  ['windows-1252', '41 81', 'byte 81 at offset 1'],
  ['shift_jis', '955c 95', 'byte 95 at offset 2'],
  ['gbk', 'a2e3 ff', 'byte FF at offset 2'],
  ['gb18030', '8431a437 8431a530', 'byte 84 at offset 4'],
  ['gb18030', '41 e3329a36', 'byte E3 at offset 1'],
  ['utf-16le', '6100 3dd8 6100', 'byte 3D at offset 2'],
  ['utf-16be', '0061 00', 'byte 00 at offset 2'],
])('%s refuses the bytes %s, and names the place', (name, bytes, message) => {
  expect(() => createCharset(name).toUtf8(hex(bytes))).toThrow(message);
});

test.each([
  ['shift_jis', 'a¥\0〜−b', '61 5c 00 8160 817c 62'],
  ['euc-jp', '¥〜−', '5c a1c1 a1dd'],
  ['big5', '¥•', 'a244 a145'],
])('%s writes the other forms of its signs, in %j', (name, text, bytes) => {
  const { fromUtf8 } = createCharset(name);
  expect(fromUtf8(Buffer.from(text))).toEqual(hex(bytes));
  expect(() => fromUtf8(Buffer.from(`${text}😀`))).toThrow(`(U+1F600) at position ${text.length}`);
});

test.each(['big5', 'shift_jis', 'euc-jp', 'euc-kr', 'gbk', 'koi8-u', 'macintosh', 'iso-8859-10', 'iso-8859-14'])(
  "%s reads each printable character as Node's TextDecoder does",
  (name) => {
    const [theirs, { read }] = [new TextDecoder(name), createCharset(name)];
    const codes = Array.from({ length: 0x10000 }, (_, code) => code.toString(16).padStart(2, '0'));
    const known = codes.filter((code) => code.length !== 3 && /^[^\p{C}\ufffd]$/u.test(theirs.decode(hex(code))));
    expect(known.length).toBeGreaterThan(180);
    // At these codes Node's tables have a vendor's character, and not the WHATWG's.
    const own = /^(big5 f9fe|euc-jp 8ee[012])$/;
    const differing = known.filter(
      (code) => read(hex(code)) !== theirs.decode(hex(code)) && !own.test(`${name} ${code}`),
    );
    expect(differing).toEqual([]);
  },
);

test.each(
  'x-sjis ms_kanji x-euc-jp x-gbk gb_2312-80 x-x-big5 cn-big5 x-cp1252 dos-874 koi iso-8859-8-i csiso88596e visual x-mac-roman x-mac-ukrainian iso_8859-2:1987 unicode20utf8 x-unicode20utf8 unicodefffe'.split(
    ' ',
  ),
)("the WHATWG's label %s is known", (label) => {
  const { read, fromUtf8 } = createCharset(label);
  expect(read(fromUtf8(Buffer.from('a1')))).toBe('a1');
});

test("none of iconv-lite's names for a multi-byte charset is taken for a single-byte one", () => {
  iconv.encodingExists('ascii');
  const names = Object.keys(iconv.encodings).filter((name) => !/^_|utf|ucs|cesu|base64|hex/.test(name));
  const multiByte = names.filter((name) => iconv.encode('一', name).length > 1);
  expect(multiByte.length).toBeGreaterThan(40);
  expect(multiByte.filter((name) => !createCharset(name).characters)).toEqual([]);
});

test.each(['utf-16', 'UCS-2', 'Unicode'])('%s is asked for its byte order', (name) => {
  expect(() => createCharset(name)).toThrow(/utf-16le.*utf-16be/);
});

test.each(['utf-16', 'utf-32le', 'iso-2022-jp', 'base64', 'hex', 'klingon'])(
  '%s is not a charset for frames',
  (name) => {
    expect(() => createCharset(name)).toThrow(/unknown charset/);
  },
);

test('through the bridge, patterns see text, limits count the backend bytes, and a bad character fails one call', async () => {
  const backend = await framedBackend((text, reply) => reply(text === 'bad' ? '\x81' : text));
  const { route } = await startRoute(backend, {
    charset: 'windows-1252',
    maxFrameSize: 4,
    allowRequests: '€+$|bad|中',
  });
  const client = await sdk(route);
  const codes = await Promise.all(
    ['€€€€€', '中', 'x€', 'bad'].map(async (text) => (await failure(client.request(text))).code),
  );
  expect(codes).toEqual(['FRAME_TOO_LARGE', 'BAD_PAYLOAD', 'FORBIDDEN', 'BAD_FRAME']);
  expect(await client.request('€€€€')).toBe('€€€€');
  expect(backend.frames.items).toEqual(['bad', '\x80\x80\x80\x80']);
});
