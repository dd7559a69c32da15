// No byte of a longer character is read as ASCII, by a framing, a pattern, an id or a preset.
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { resolveConfig } from '../../../server/config/resolve.js';
import { createCharset } from '../../../server/payloads/charset.js';
import { hl7Id } from '../../../server/presets/hl7.js';
import { createFraming } from '../../../shared/framing/index.js';
import { expectFrames } from '../../shared/framing/replay.js';
import { framedBackend, hex, rawBackend } from '../../support/backends.js';
import { failure, heard, sdk, startRoute } from '../../support/bridge.js';

const resolve = (route) => resolveConfig({ routes: { r: { upstream: '127.0.0.1:9', ...route } } }).routes.get('r');
const wire = (text, charset) => Buffer.from(createCharset(charset).fromUtf8(Buffer.from(text))).toString('latin1');
const echo = () => rawBackend((socket) => socket.pipe(socket));

/** A backend with length framing, whose `answer` takes text and returns a list of texts. */
function textBackend(charset, answer) {
  const onFrame = (bytes, reply) =>
    reply(...answer(createCharset(charset).read(Buffer.from(bytes, 'latin1'))).map((text) => wire(text, charset)));
  return framedBackend(onFrame, { framing: 'length' });
}

describe('framings', () => {
  test.each([
    ['shift_jis', 'json', '', ['{"a":"能"}', '["ｱ","\\"能\\\\",{"ボ":"マ"}]']],
    ['big5', 'json', '', ['{"a":"功"}', '["許"]']],
    ['gb18030', 'json', '', ['["乗😀"]', '["😀乗"]']],
    ['big5', { type: 'delimiter', end: '|' }, '|', ['醫院', '院a院']],
    ['shift_jis', { type: 'delimiter', end: ['@', '~~'] }, '@', ['　ァ', 'ミ']],
    ['gb18030', { type: 'delimiter', end: '0' }, '0', ['\x80', 'a']],
    ['utf-16le', { type: 'delimiter', end: 'hex:0a00' }, '\n', ['上', '\u0a05Ā', '😊', '']],
    ['utf-16be', { type: 'delimiter', end: 'hex:0000' }, '\0', ['Āa', '😀']],
  ])('%s under %j, however the stream is cut', (charset, framing, end, texts) => {
    const { characters } = createCharset(charset);
    const frames = texts.map((text) => wire(text, charset));
    expectFrames(framing, wire(texts.join(end) + end, charset), frames, 'clean', { characters });
  });

  test('a first byte with no second does not hide the quote after it', () => {
    expectFrames('json', '["\x94"][1]', ['["\x94"]', '[1]'], 'clean', { characters: createCharset('sjis').characters });
  });

  test('raw holds half a character back for the next read', () => {
    const frames = [];
    const decoder = resolve({ framing: 'raw', charset: 'sjis' }).framing.decoder((frame) =>
      frames.push(Buffer.from(frame)),
    );
    for (const chunk of ['41 94', '5c 42']) decoder.push(hex(chunk));
    expect(frames).toEqual([hex('41'), hex('945c 42')]);
  });

  test.each([
    [{ charset: 'shift_jis', framing: 'json' }, '{"a":"能"}'],
    [{ charset: 'big5', framing: { type: 'delimiter', end: '|' } }, '醫院'],
    [{ charset: 'big5', framing: { type: 'delimiter', end: '|', escape: 'hex:5c' } }, '院|功'],
    [{ charset: 'utf-16be', framing: 'length' }, '上\n😀'],
  ])('%j carries %j both ways', async (options, text) => {
    const client = await sdk((await startRoute(await echo(), options)).route);
    expect(await client.request(text)).toBe(text);
  });
});

test('a pattern does not see the second byte of an unassigned pair', () => {
  const { closeOn } = resolve({ charset: 'big5', closeOn: '\\|' });
  expect(['817c', 'b07c', 'b07c 7c'].map((bytes) => closeOn(hex(bytes)))).toEqual([false, false, true]);
});

test.each([
  ['gbk', '\xa2\xe3'],
  ['euc-jp', '\x8f\xa2\xb7'],
  ['big5', '\x81\x5c\x88\x62'],
])('in %s, a JSON id is replaced after bytes that would be written differently', (charset, bytes) => {
  const { replacer } = resolve({ charset, replies: { id: { json: 'id' } } }).replies.ids;
  const json = (id) => Buffer.from(`{"a":"${bytes}","id":${id}}`, 'latin1');
  expect(replacer.write(json(1), '22')).toEqual(json(22));
});

describe.each([
  ['big5', '醫院功'],
  ['shift_jis', 'ポ能'],
  ['gbk', '東乗'],
  ['utf-16le', '簀上'],
  ['cp500', 'é'],
])('in %s', (charset, name) => {
  const route = { charset, framing: 'length', connection: 'shared' };

  test.each([
    ['the preset', {}],
    ["a function that calls the preset's", { replies: { id: (payload, direction) => hl7Id(payload, direction) } }],
  ])('hl7 finds its fields, with %s', async (_, options) => {
    const header = (id, modes = '|') => `MSH|^~\\&|A|${name}|C|D|2026||ADT^A01|${id}|P|2.5|||${modes}\r`;
    const ack = `${header('OWN')}MSA|AA|${name}1\r`;
    const backend = await textBackend(charset, () => [header('PUSH'), ack]);
    const client = await sdk((await startRoute(backend, { preset: 'hl7', ...route, ...options })).route);
    expect([await client.request(header(`${name}1`)), await heard(client).next()]).toEqual([ack, header('PUSH')]);
    expect((await failure(client.request(header(2, 'NE|NE')))).message).toContain('oneWay');
    expect((await failure(client.request(header(3, 'AL|AL')))).message).toContain('two acknowledgements');
    expect((await failure(client.request(header(4) + header(5)))).message).toContain('more than one message');
  });

  test('json-rpc tells requests, notifications and replies apart', async () => {
    const note = { params: name, method: 'note' };
    const answer = (text) => [{ result: name, id: JSON.parse(text).id }, note].map((value) => JSON.stringify(value));
    const backend = await textBackend(charset, answer);
    const client = await sdk((await startRoute(backend, { preset: 'json-rpc', ...route })).route, { codec: 'json' });
    expect(await client.request({ params: name, method: 'a', id: name })).toEqual({ result: name, id: name });
    expect(await heard(client).next()).toEqual(note);
    expect((await failure(client.request(note))).message).toContain('oneWay');
    expect((await failure(client.send({ params: name, method: '$/cancelRequest' }))).message).toContain('cancel');
  });

  test('scpi finds the question mark', () => {
    const { oneWay } = resolve({ preset: 'scpi', ...route }).replies;
    expect([`${name}#19;A?`, `A "${name}?"`].map((text) => oneWay(Buffer.from(wire(text, charset), 'latin1')))).toEqual(
      [false, true],
    );
  });
});

test.each([
  ['utf-16le', 8],
  ['utf-16be', 8],
  ['cp037', 4],
])('in %s, a replaced id is made of digits that the backend can read', async (charset, size) => {
  const backend = await textBackend(charset, (text) => [`${text} was ${text.slice(0, 4)}`]);
  const options = { charset, framing: 'length', connection: 'shared', replies: { id: { offset: 0, size } } };
  expect(await (await sdk((await startRoute(backend, options)).route)).request('AB12')).toBe('AB12 was 0001');
});

test.each([{ envelope: 'map-json' }, { framing: 'json' }, { preset: 'json-rpc' }, { replies: { id: { json: 'id' } } }])(
  'under %j, a yen sign in Shift_JIS does not become a JSON escape',
  async (options) => {
    const client = await sdk((await startRoute(await echo(), { charset: 'sjis', ...options })).route, {
      codec: 'json',
    });
    const payload = ['¥n', '¥', '能‾'];
    expect(await client.request({ id: 1, payload })).toMatchObject({ payload });
  },
);

describe('UTF-16', () => {
  test.each([
    ['utf-16le', undefined, '{ type: delimiter, end: "hex:0d000a00" }'],
    ['utf-16be', 'lf', '{ type: delimiter, end: "hex:000a" }'],
    ['utf-16le', 'nul', '{ type: delimiter, end: "hex:0000" }'],
    ['utf-16le', 'stx-etx', '{ type: delimiter, start: "hex:0200", end: "hex:0300" }'],
    ['utf-16be', 'blank-line', '{ type: delimiter, end: ["hex:000a000a", "hex:000d000a000d000a"] }'],
  ])('%s under %s is told to write %s, which works', async (charset, framing, advice) => {
    expect(() => resolve({ charset, framing })).toThrow(`write framing: ${advice}`);
    const client = await sdk((await startRoute(await echo(), { charset, framing: parse(advice) })).route);
    expect(await client.request('上\u0a0dĀ\u0303a')).toBe('上\u0a0dĀ\u0303a');
  });

  test.each([
    [{ framing: 'json' }, /framing json.*length/],
    [{ preset: 'stomp' }, /framing stomp.*length/],
    [{ framing: { send: 'length', receive: 'lf' } }, /hex:0a00/],
    [{ framing: createFraming('lf') }, /framing lf.*length/],
    [{ framing: { type: 'delimiter', end: 'hex:0a00', escape: 'hex:10' } }, /escape/],
    [{ framing: { type: 'delimiter', end: 'hex:0a00', control: 'hex:06' } }, /control/],
    [{ framing: { type: 'delimiter', end: ['hex:0d00', 'hex:0d000a00'] } }, /keep only one/],
    [{ framing: 'length', replies: { id: { offset: 1, size: 4 } } }, /replies\.id.*even/],
    [{ framing: 'length', handshake: [{ send: 'LOGIN' }] }, /handshake.*hex:/],
    [{ framing: 'length', heartbeat: { every: '1s', send: 'PING', expect: 'PONG' } }, /heartbeat.*hex:/],
  ])('cannot go with %j', (options, message) => {
    expect(() => resolve({ charset: 'utf-16le', ...options })).toThrow(message);
  });
});
