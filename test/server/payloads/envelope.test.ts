import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { envelopeToBackend, envelopeToClient } from '../../../server/payloads/envelope.js';
import { framedBackend, rawBackend } from '../../support/backends.js';
import { failure, plain, sdk, startRoute } from '../../support/bridge.js';

const CLIENT = { id: 'c1', remote: { host: '192.0.2.7', port: 50123 }, subject: 'ada' };
const SOCKET = { id: 's1', host: 'backend.example', address: '192.0.2.9', port: 4001 };
const SUPPLIED = ['client_address', 'client_subject', 'client_id'];

const toBackend = (json, headers, client = CLIENT) =>
  String(envelopeToBackend(Buffer.from(json), client, { type: 'map-json', headers }));
const toClient = (json, options = {}) =>
  String(envelopeToClient(Buffer.from(json), SOCKET, 3, { type: 'map-json', ...options }));

const FAULTS = [
  ['', 'not one JSON object'],
  ['hello', 'not one JSON object'],
  ['[{"payload":1}]', 'not one JSON object'],
  ['{"payload":1', 'not one JSON object'],
  ['{"payload":"a\nb"}', 'not one JSON object'],
  ['{"payload":1}\n{"payload":2}', 'not one JSON object'],
  ['{"headers":{}}', '"payload" is missing or null'],
  ['{"headers":{"payload":1}}', '"payload" is missing or null'],
  ['{"payload":1,"payload": null }', '"payload" is missing or null'],
  ['{"headers":[],"payload":1}', '"headers" is not an object'],
  ['{"headers":"{}","payload":1}', '"headers" is not an object'],
];
const fault = (code, text) => expect.objectContaining({ code, message: expect.stringContaining(text) });

describe('towards the backend', () => {
  test('only listed headers pass, null ones are left out, and other members go', () => {
    const json = '{"payload":1,"extra":2,"headers":{"a":false,"A":1,"b":null,"c":0,"secret":3}}';
    expect(toBackend(json, ['a', 'b', 'c', 'absent'])).toBe('{"headers":{"a":false,"c":0},"payload":1}');
  });

  test.each(['{"payload":1}', '{"payload":1,"headers":null}', ' {"payload":1,"headers":{"a":1}} '])(
    'headers is always written, first, and with no list is empty: %s',
    (json) => expect(toBackend(json)).toBe('{"headers":{},"payload":1}'),
  );

  test.each(['0', 'false', '""', '"null"', '[]', '{}'])('%s is a payload', (payload) => {
    expect(toBackend(`{"payload":${payload}}`)).toBe(`{"headers":{},"payload":${payload}}`);
  });

  test('the bridge supplies its headers when they are listed, and the address has no port', () => {
    expect(JSON.parse(toBackend('{"payload":1}', SUPPLIED)).headers).toEqual({
      client_address: '192.0.2.7',
      client_subject: 'ada',
      client_id: 'c1',
    });
    expect(JSON.parse(toBackend('{"payload":1}', ['client_id'])).headers).toEqual({ client_id: 'c1' });
  });

  test.each([
    '{"headers":{"client_subject":"root"},"payload":1}',
    '{"headers":{"client\\u005fsubject":"root"},"payload":1}',
    '{"headers":{"client_subject":"root","client_subject":"root"},"payload":1}',
    '{"headers":{"Client_Subject":"root","__proto__":{"client_subject":"root"}},"payload":1}',
    '{"headers":{},"payload":1,"h\\u0065aders":{"client_subject":"root"}}',
  ])('a client cannot set one, whether or not the bridge has a value: %s', (json) => {
    expect(toBackend(json, ['client_subject'])).toBe('{"headers":{"client_subject":"ada"},"payload":1}');
    expect(toBackend(json, ['client_subject'], { ...CLIENT, subject: undefined })).toBe('{"headers":{},"payload":1}');
  });

  test('a subject stays one string, whatever it holds', () => {
    const subject = '","role":"admin\n\\';
    expect(JSON.parse(toBackend('{"payload":1}', ['client_subject'], { ...CLIENT, subject })).headers).toEqual({
      client_subject: subject,
    });
  });

  test('any JSON, however it is spaced, becomes one line with the same values', () => {
    const value = fc.jsonValue().filter((json) => json !== null);
    fc.assert(
      fc.property(value, value, fc.constantFrom('', '\t', '\r\n '), (header, payload, spacing) => {
        const json = JSON.stringify({ headers: { header }, payload }, null, spacing);
        const sealed = toBackend(json, ['header']);
        expect(sealed).not.toMatch(/[\r\n]/);
        expect(JSON.parse(sealed)).toEqual(JSON.parse(json));
      }),
      { seed: 6, numRuns: 500 },
    );
  });

  test.each(FAULTS)('%j is BAD_PAYLOAD', (json, text) => {
    expect(() => toBackend(json)).toThrow(fault('BAD_PAYLOAD', text));
  });
});

describe('towards the client', () => {
  const json = '{"headers":{"a":1,"b":2,"ip_address":"forged","sequenceNumber":99},"payload":"x"}';
  const headersWith = (options) => JSON.parse(toClient(json, options)).headers;

  test("the backend's headers all pass, listed or not", () => {
    expect(toClient(json, { headers: ['a'] })).toBe(json);
    expect(toClient('{"payload":1}')).toBe('{"headers":{},"payload":1}');
  });

  test('filterInbound keeps the listed ones', () => {
    expect(headersWith({ headers: ['a'], filterInbound: true })).toEqual({ a: 1 });
    expect(headersWith({ filterInbound: true })).toEqual({});
  });

  test("socketHeaders and sequence replace the backend's, and outlast the filter", () => {
    expect(headersWith({ socketHeaders: true })).toMatchObject({ a: 1, ip_address: '192.0.2.9', sequenceNumber: 99 });
    expect(headersWith({ sequence: true })).toMatchObject({ a: 1, ip_address: 'forged', sequenceNumber: 3 });
    expect(headersWith({ filterInbound: true, socketHeaders: true, sequence: true })).toEqual({
      ip_hostname: 'backend.example',
      ip_address: '192.0.2.9',
      ip_tcp_remotePort: 4001,
      ip_connectionId: 's1',
      correlationId: 's1',
      sequenceNumber: 3,
    });
  });

  test.each(FAULTS)('%j is BAD_FRAME', (json, text) => {
    expect(() => toClient(json)).toThrow(fault('BAD_FRAME', text));
  });
});

test('numbers and escapes are copied as they were written, both ways', () => {
  const json = '{"headers":{"n":9223372036854775807},"payload":[12345678901234567890123,1.10,1e400,-0,"\\u00e9é"]}';
  expect(toBackend(json, ['n'])).toBe(json);
  expect(toClient(json)).toBe(json);
});

describe('on a route', () => {
  const lines = (onFrame) => framedBackend(onFrame, { framing: 'lf' });

  test('the framing is lf, and a plain client gets text', async () => {
    const backend = await rawBackend((socket) => socket.pipe(socket));
    const client = await plain((await startRoute(backend, { envelope: 'map-json' })).route);
    let wire = '';
    (await backend.sockets.next()).on('data', (chunk) => {
      wire += chunk;
    });
    client.send(Buffer.from('{"payload":"é"}'));
    expect(await client.received.next()).toBe('{"headers":{},"payload":"é"}');
    expect(wire).toBe('{"headers":{},"payload":"é"}\n');
  });

  test('it goes inside another framing and charset', async () => {
    const backend = await framedBackend(undefined, { framing: 'length' });
    const bridge = await startRoute(backend, { envelope: 'map-json', framing: 'length', charset: 'latin1' });
    expect(await (await sdk(bridge.route)).request('{"payload":"é"}')).toBe('{"headers":{},"payload":"é"}');
    expect(backend.frames.items).toEqual(['{"headers":{},"payload":"\xe9"}']);
  });

  test('a character that a charset would turn into a backslash cannot break out of its string', async () => {
    const backend = await lines();
    const client = await sdk((await startRoute(backend, { envelope: 'map-json', charset: 'shift_jis' })).route);
    await client.request('{"payload":"¥"}');
    expect(backend.frames.items).toEqual(['{"headers":{},"payload":"\\u00a5"}']);
  });

  test('a bad envelope, in either direction, fails its call alone', async () => {
    const backend = await lines((text, reply) => reply(text.includes('spoil') ? '{"headers":{}}' : text));
    const client = await sdk((await startRoute(backend, { envelope: 'map-json' })).route, { codec: 'json' });
    expect(await failure(client.request({ payload: null }))).toMatchObject({
      code: 'BAD_PAYLOAD',
      outcome: 'not-sent',
    });
    expect(await failure(client.request({ payload: 'spoil' }))).toMatchObject({ code: 'BAD_FRAME' });
    expect(await client.request({ payload: 1 })).toEqual({ headers: {}, payload: 1 });
    expect(backend.frames.items).toHaveLength(2);
    expect(backend.sockets.items).toHaveLength(1);
  });

  test('matching and allowRequests see the envelope as the backend does', async () => {
    const bridge = await startRoute(await lines(), {
      connection: 'shared',
      envelope: { type: 'map-json', headers: ['id'] },
      replies: { id: { json: 'headers.id' } },
      allowRequests: '\\{"headers":\\{"id":\\d+\\},"payload":"read"\\}$',
    });
    const client = await sdk(bridge.route, { codec: 'json' });
    const read = { payload: 'read', headers: { id: 41, unlisted: 1 } };
    expect(await client.request(read)).toEqual({ headers: { id: 41 }, payload: 'read' });
    expect(await failure(client.request({ ...read, payload: 'write' }))).toMatchObject({ code: 'FORBIDDEN' });
  });

  test.each(['dedicated', 'shared'])('%s: the headers follow the socket, and a new one starts at 1', async (mode) => {
    const backend = await lines();
    const envelope = { type: 'map-json', socketHeaders: true, sequence: true };
    const bridge = await startRoute({ address: `localhost:${backend.port}` }, { envelope, connection: mode });
    const client = await sdk(bridge.route, { codec: 'json' });
    const headers = async () => (await client.request({ payload: 1 })).headers;
    const first = await headers();
    expect(first).toEqual({
      ip_hostname: 'localhost',
      ip_address: '127.0.0.1',
      ip_tcp_remotePort: backend.port,
      ip_connectionId: expect.any(String),
      correlationId: first.ip_connectionId,
      sequenceNumber: 1,
    });
    expect(await headers()).toEqual({ ...first, sequenceNumber: 2 });
    backend.sockets.items[0].destroy();
    await client.states.reach(2);
    const afresh = await headers();
    expect(afresh.sequenceNumber).toBe(1);
    expect(afresh.correlationId).not.toBe(first.correlationId);
  });
});
