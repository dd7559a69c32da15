import { readFileSync } from 'node:fs';
import Ajv from 'ajv';
import { describe, expect, test } from 'vitest';
import { resolveConfig } from '../../../server/config/resolve.js';
import { createBridge } from '../../../server/index.js';

const upstream = '127.0.0.1:4001';
const routeOf = (options) => resolveConfig({ routes: { r: { upstream, ...options } } }).routes.get('r');

function refusal(options) {
  try {
    createBridge(options);
  } catch (error) {
    return `${error.code} ${error.message}`;
  }
  return 'accepted';
}

test('the defaults are those of the manual', () => {
  expect(routeOf({})).toMatchObject({
    framingSpec: 'crlf',
    maxFrameSize: 1024 * 1024,
    connection: 'dedicated',
    replies: { inFlight: 1 },
    timeouts: { connect: 10_000, reply: 10_000, stream: 60_000, byte: 30_000, stall: 300_000, idle: Infinity },
  });
  expect([routeOf({ connection: 'shared' }).pool, routeOf({ connection: 'per-request' }).pool]).toEqual([1, 64]);
  expect(routeOf({ replies: { id: { json: 'id' } } }).replies.inFlight).toBe(64);
  expect(resolveConfig({ routes: {} })).toMatchObject({
    listen: { host: '127.0.0.1', port: 8080 },
    ping: 25_000,
    limits: { queue: 4096, clientBuffer: 8 * 1024 * 1024 },
  });
});

test('values are read as people write them', () => {
  expect(
    routeOf({
      maxFrameSize: '2 kib',
      connection: 'Shared',
      pool: '2',
      timeouts: { reply: '1.5s', byte: '250', stall: 'OFF', stream: false, idle: '2m' },
      nak: 'hex:15',
      replies: { exclusive: 'true' },
    }),
  ).toMatchObject({
    maxFrameSize: 2048,
    connection: 'shared',
    pool: 2,
    timeouts: { reply: 1500, byte: 250, stall: Infinity, stream: Infinity, idle: 120_000 },
    nak: Uint8Array.of(0x15),
    replies: { exclusive: true },
  });
});

test('a pattern sees every byte, and a global RegExp keeps no state', () => {
  const { closeOn, replies } = routeOf({ closeOn: '^\\x06.\\xff$', ignore: /a/g });
  expect(closeOn(Uint8Array.of(6, 10, 255))).toBe(true);
  expect([1, 2].map(() => replies.ignore(Buffer.from('a')))).toEqual([true, true]);
});

test.each([
  [{ framming: 'lf' }, 'routes.r.framming: unknown option; did you mean "framing"?'],
  [{ timeouts: { replay: '1s' } }, 'routes.r.timeouts.replay: unknown option; did you mean "reply"?'],
  [{ replies: { inflight: 2 } }, 'routes.r.replies.inflight: unknown option; did you mean "inFlight"?'],
  [{ replies: { id: { offset: 0, sise: 2 } } }, 'routes.r.replies.id.sise: unknown option; did you mean "size"?'],
  [{ framing: { type: 'length', endain: 'big' } }, 'routes.r.framing.endain: unknown option; did you mean "endian"?'],
  [{ handshake: [{ expct: 'a' }] }, 'routes.r.handshake[0].expct: unknown option; did you mean "expect"?'],
  [{ unsolicited: '^!' }, 'routes.r.unsolicited: unknown option; it belongs under replies'],
  [{ framing: 'clrf' }, 'routes.r.framing: unknown framing "clrf"; did you mean "crlf"?'],
  [{ preset: 'modbuss' }, 'did you mean "modbus"?'],
  [{ upstream: 'localhost' }, 'routes.r.upstream: "localhost" is not HOST:PORT'],
  [{ upstream: 'a:70000' }, 'from 1 to 65535'],
  [{ upstream: 'http://a:1' }, 'http:// is not supported'],
  [{ upstream: [] }, 'must not be empty'],
  [{ upstream: undefined }, 'routes.r: needs upstream'],
  [{ upstream: ['udp://a:1', 'a:2'] }, 'cannot mix'],
  [{ accept: 'tcp://127.0.0.1:1' }, 'cannot be used with upstream'],
  [{ upstream: undefined, accept: 'tcp://0.0.0.0:5000' }, 'routes.r.from: is required beyond loopback'],
  [{ maxFrameSize: '1MB' }, 'is not a size'],
  [{ timeouts: { reply: 0 } }, 'write off'],
  [{ timeouts: { reply: '10 parsecs' } }, 'is not a duration'],
  [{ timeouts: null }, 'has no value'],
  [{ nak: 15 }, 'routes.r.nak: must be text; put it in quotes'],
  [{ closeOn: '(' }, 'routes.r.closeOn: Invalid regular expression'],
  [{ replies: { id: { request: 'a', reply: '(a)' } } }, 'routes.r.replies.id.request: the pattern needs a group'],
  [{ handshake: [{ send: 'a\r\nb' }] }, 'routes.r.handshake[0].send:'],
  [{ pool: 2 }, 'routes.r.pool: needs connection'],
  [{ tls: {} }, 'has no effect'],
  [{ upstream: 'tls://a:1', tls: { ca: 'missing.pem' } }, 'routes.r.tls.ca: ENOENT'],
  [{ identify: '(a)' }, 'belongs to a route with accept'],
  [{ connection: 'shared', framing: 'close' }, 'per-request'],
  [{ connection: 'shared', framing: 'raw' }, 'cannot tell where a reply ends'],
  [{ connection: 'shared', proxyProtocol: 'v1' }, 'names a single client'],
  [{ framing: 'raw', allowRequests: 'a' }, 'cannot be used with framing raw'],
])('%j is refused, with the path and the remedy', (route, message) => {
  const said = refusal({ routes: { r: { upstream, ...route } } });
  expect(said).toMatch(/^BAD_CONFIG /);
  expect(said).toContain(message);
});

test.each([
  [undefined, 'must be a set of options'],
  [{}, 'routes: is required'],
  [{ routes: { 'a b': { upstream } } }, "a route's name"],
  [{ routes: {}, orgins: [] }, 'did you mean "origins"?'],
  [{ routes: {}, origins: ['https://app.example/page'] }, 'is not an origin'],
  [{ routes: {}, listen: '0.0.0.0:8080' }, 'beyond loopback'],
])('the bridge options %j are refused', (options, message) => expect(refusal(options)).toContain(message));

describe('the JSON Schema that is shipped', () => {
  const schema = JSON.parse(readFileSync(new URL('../../../dist/schema.json', import.meta.url), 'utf8'));
  const accepts = (route) => new Ajv({ strict: false }).validate(schema, { routes: { r: { upstream, ...route } } });

  test.each([
    { framing: { type: 'length', size: 2 }, connection: 'shared', timeouts: { reply: '2s', idle: 'off' } },
    { preset: 'iso8583', framing: { encoding: 'bcd' }, replies: { id: { offset: 4, size: 6 } } },
    { framing: { send: 'lf', receive: { type: 'delimiter', end: ['\r', '\n'] } }, handshake: [{ wait: 100 }] },
  ])('accepts %j', (route) => expect(accepts(route)).toBe(true));

  test('accepts a top-level x- key, and no other that is unknown', () => {
    const fits = (key) => new Ajv({ strict: false }).validate(schema, { [key]: {}, routes: {} });
    expect([fits('x-base'), fits('base')]).toEqual([true, false]);
  });

  test.each([
    { framming: 'lf' },
    { framing: 'clrf' },
    { framing: { type: 'length', size: 5 } },
    { preset: 'x' },
    { closeOn: 5 },
  ])('refuses %j', (route) => expect(accepts(route)).toBe(false));
});
