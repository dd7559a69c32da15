import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { collect, failure, plain, sdk, startRoute } from '../support/bridge.js';
import { createAuthority } from '../support/certificates.js';
import { tempFolder } from '../support/cli.js';
import { codeBlock } from '../support/docs.js';
import { recipe, startSpring } from './spring.js';

const PAGE = 'docs/guides/spring.md';
const AsyncFunction = (async () => {}).constructor;

let spring: Awaited<ReturnType<typeof startSpring>>;
beforeAll(async () => {
  spring = await startSpring();
});
afterAll(() => spring?.stop());

const numbered = (count) => Array.from({ length: count }, (_, index) => `request ${index}`);
const reversed = (text) => [...text].reverse().join('');
const bytesWithout = (size, excluded) =>
  Buffer.alloc(size, Buffer.from([...Array(256).keys()].filter((byte) => !excluded.includes(byte))));

function startRecipe(heading, listener, route = {}, options = {}) {
  return startRoute({}, { ...recipe(PAGE, heading, spring.at[listener]), ...route }, options);
}

/** Runs the page's example against the page's route, and resolves with what it logs. */
async function runExample(heading, listener) {
  const { route } = await startRecipe(heading, listener);
  const logged = [];
  const example = new AsyncFunction('connect', 'console', codeBlock(PAGE, 'js', heading));
  await example((_url, options) => sdk(route, options), { log: (line) => logged.push(line) });
  return logged;
}

describe.each([
  ['length1', { type: 'length', size: 1 }, [0, 1, 127, 128, 255], []],
  ['length2', { type: 'length', size: 2 }, [0, 1, 255, 256, 32_768, 65_535], []],
  ['length4', 'length', [0, 1, 65_536, 200_000], []],
  ['inclusive', { type: 'length', size: 2, inclusive: true }, [0, 1, 254, 65_533], []],
  ['crlf', 'crlf', [0, 1, 300, 200_000], []],
  ['lf', 'lf', [0, 1, 300, 200_000], [0x0a]],
  ['stxEtx', 'stx-etx', [0, 1, 300, 200_000], [0x02, 0x03]],
])('an inbound gateway with the serializer %s', (listener, framing, sizes, excluded) => {
  test('carries every byte value that it can, at the sizes where headers go wrong', async () => {
    const client = await sdk((await startRoute({ address: spring.at[listener] }, { framing })).route, {
      codec: 'bytes',
    });
    for (const size of sizes) {
      const payload = bytesWithout(size, excluded);
      expect(Buffer.from(await client.request(payload)).toString('hex')).toBe(payload.reverse().toString('hex'));
    }
  });

  test('answers pipelined requests, each with its own reply', async () => {
    const bridge = await startRoute({ address: spring.at[listener] }, { framing, replies: { inFlight: 32 } });
    const client = await sdk(bridge.route);
    const texts = numbered(100);
    expect(await Promise.all(texts.map((text) => client.request(text)))).toEqual(texts.map(reversed));
  });
});

describe('an inbound gateway', () => {
  test('a request over the limit fails alone, and the socket stays', async () => {
    const bridge = await startRecipe('An inbound gateway', 'length4');
    const client = await sdk(bridge.route);
    expect(await failure(client.request('x'.repeat(2049)))).toMatchObject({
      code: 'FRAME_TOO_LARGE',
      outcome: 'not-sent',
    });
    expect(await client.request('x'.repeat(2048))).toHaveLength(2048);
    expect(bridge.events['upstream:open'].items).toHaveLength(1);
  });

  test("a request over Spring's own limit fails as a closed socket, and the next one works", async () => {
    const client = await sdk((await startRoute({ address: spring.at.length4 }, { framing: 'length' })).route);
    expect(await failure(client.request('x'.repeat(300_000)))).toMatchObject({
      code: 'UPSTREAM_CLOSED',
      outcome: 'unknown',
    });
    await client.states.reach(2);
    expect(await client.request('abc')).toBe('cba');
  });

  test('a client with no SDK gets one message for each frame', async () => {
    const client = await plain((await startRecipe('An inbound gateway', 'length4')).route);
    client.send('one');
    client.send('two');
    expect(await client.received.reach(2)).toEqual(['eno', 'owt']);
  });
});

describe('single-use connections', () => {
  test('each request has a connection of its own, and the client notices no close', async () => {
    const client = await sdk((await startRecipe('Single-use connections', 'singleUse')).route);
    const texts = numbered(100);
    const replies = (await Promise.all(texts.map((text) => client.request(text)))).map((reply) => reply.split(' on '));
    expect(replies.map(([text]) => text)).toEqual(texts);
    expect(new Set(replies.map(([, connectionId]) => connectionId)).size).toBe(texts.length);
    expect(client.states.items).toEqual([]);
  });

  test('with the raw serializer, a half-close ends the request and the stream ends the reply', async () => {
    const client = await sdk((await startRecipe('The raw serializer', 'raw')).route);
    const texts = [...numbered(50), 'a\r\n\0\x03b'.repeat(30_000)];
    expect(await Promise.all(texts.map((text) => client.request(text)))).toEqual(texts.map(reversed));
  });

  test('with the raw serializer, a dedicated client gets its reply and then a final close', async () => {
    const client = await sdk((await startRoute({ address: spring.at.raw }, { framing: 'close' })).route);
    expect(await client.request('abc')).toBe('cba');
    expect(await client.states.next()).toBe('closed');
  });
});

describe('a pair of channel adapters', () => {
  test("the page's example gets both replies from stream, and the last from request", async () => {
    expect(await runExample('Channel adapters', 'adapters')).toEqual(['ACCEPTED print', 'DONE print', 'DONE scan']);
  });

  test.each(['dedicated', 'shared', 'per-request'])('%s: both replies reach the caller that asked', async (mode) => {
    const bridge = await startRecipe('Channel adapters', 'adapters', { connection: mode });
    const clients = await Promise.all([1, 2, 3].map(() => sdk(bridge.route)));
    const texts = numbered(60);
    const streams = texts.map((text, index) => collect(clients[index % clients.length].stream(text)));
    expect(await Promise.all(streams)).toEqual(texts.map((text) => [`ACCEPTED ${text}`, `DONE ${text}`]));
  });

  test('leaving a stream after its first reply does not hand the second to the next call', async () => {
    const client = await sdk((await startRecipe('Channel adapters', 'adapters', { connection: 'shared' })).route);
    const stream = client.stream('first');
    expect((await stream.next()).value).toBe('ACCEPTED first');
    await stream.return();
    expect(await collect(client.stream('second'))).toEqual(['ACCEPTED second', 'DONE second']);
  });

  test('count stands in for last', async () => {
    const client = await sdk((await startRoute({ address: spring.at.adapters })).route);
    expect(await Promise.all(['a', 'b'].map((text) => collect(client.stream(text, { count: 2 }))))).toEqual([
      ['ACCEPTED a', 'DONE a'],
      ['ACCEPTED b', 'DONE b'],
    ]);
  });
});

describe('MapJsonSerializer', () => {
  const forged = { client_address: '192.0.2.1', client_subject: 'root', client_id: 'another' };

  test("the page's example gets its header back", async () => {
    expect(await runExample('Headers', 'mapJson')).toEqual(['north']);
  });

  test("listed headers reach Spring, and Spring's own reach the client", async () => {
    const client = await sdk((await startRecipe('Headers', 'mapJson')).route, { codec: 'json' });
    const body = { text: 'żółć\n€', list: [1, null] };
    expect(await client.request({ headers: { tenant: 'north', role: 'admin' }, payload: body })).toEqual({
      headers: { tenant: 'north', servedBy: 'spring' },
      payload: { body, seen: { tenant: 'north', client_address: '127.0.0.1' } },
    });
  });

  test.each([
    ['a subject', { authorize: () => ({ subject: 'ada' }) }, { client_subject: 'ada' }],
    ['no subject', {}, {}],
  ])('a page with %s cannot forge the headers that the bridge supplies', async (_name, options, subject) => {
    const envelope = { type: 'map-json', headers: Object.keys(forged) };
    const bridge = await startRecipe('Headers', 'mapJson', { envelope }, options);
    const client = await sdk(bridge.route, { codec: 'json', token: 'any' });
    const { payload } = await client.request({ headers: forged, payload: 'hello' });
    expect(payload.seen).toEqual({ client_address: '127.0.0.1', client_id: expect.any(String), ...subject });
    expect(payload.seen.client_id).not.toBe(forged.client_id);
  });

  test('large integers keep every digit, there and back, in a payload and in a header', async () => {
    const client = await sdk((await startRecipe('Headers', 'mapJson')).route);
    const numbers = '[9007199254740993,-9223372036854775808,123456789012345678901234567890]';
    const reply = await client.request(`{\n"headers":{"tenant":9223372036854775807},\n"payload":${numbers}\n}`);
    expect(reply).toContain(`"body":${numbers}`);
    expect(reply).toMatch(/^\{"headers":\{[^}]*"tenant":9223372036854775807\b/);
  });

  test('clients that use the same ids share one socket, matched by a header', async () => {
    const bridge = await startRecipe('Matching by a header', 'mapJson');
    const identities = await Promise.all(
      ['a', 'b', 'c', 'd'].map(async (name) => {
        const client = await sdk(bridge.route, { codec: 'json' });
        const requests = numbered(25).map((text, requestId) => ({ headers: { requestId }, payload: name + text }));
        const replies = await Promise.all(requests.map((request) => client.request(request)));
        expect(replies).toMatchObject(
          requests.map(({ headers, payload }) => ({ headers, payload: { body: payload } })),
        );
        return [...new Set(replies.map(({ payload }) => payload.seen.client_id))];
      }),
    );
    expect(identities.flat()).toHaveLength(4);
    expect(new Set(identities.flat()).size).toBe(4);
    expect(bridge.events['upstream:open'].items).toHaveLength(1);
  });
});

describe('mutual TLS', () => {
  const ask = async (tls) => {
    const { route } = await startRecipe('Mutual TLS', 'tls', { tls });
    return (await sdk(route, { reconnect: false })).request('hello');
  };
  const stranger = () => createAuthority(tempFolder(), 'stranger');

  test("Spring sees the bridge's certificate", async () => {
    const { ca, issue } = spring.authority;
    expect(await ask({ ca, ...(await issue('bridge')) })).toBe('hello from CN=bridge');
  });

  test.each([
    ['no certificate', async () => ({})],
    ['a certificate from another authority', async () => (await stranger()).issue('bridge')],
  ])('a bridge with %s is turned away', async (_name, identity) => {
    const error = await failure(ask({ ca: spring.authority.ca, ...(await identity()) }));
    expect(error.message).toMatch(/certificate|TLS/);
  });

  test('the bridge refuses a Spring server that its authority did not sign', async () => {
    const error = await failure(ask({ ca: (await stranger()).ca, ...(await spring.authority.issue('bridge')) }));
    expect(error).toMatchObject({ code: 'UPSTREAM_UNREACHABLE', message: expect.stringMatching(/certificate/) });
  });
});

describe('UDP with the length check', () => {
  test.each(['dedicated', 'shared', 'per-request'])('%s: the length is written and checked', async (connection) => {
    const client = await sdk((await startRecipe('UDP', 'udp', { connection })).route);
    const texts = [...numbered(30), 'a\r\nb'.repeat(400)];
    expect(await Promise.all(texts.map((text) => client.request(text)))).toEqual(texts.map(reversed));
  });

  test('with no framing the datagram is the payload, and Spring drops one whose length is wrong', async () => {
    const client = await sdk((await startRecipe('UDP', 'udp', { framing: undefined })).route);
    await client.send('\0\0\0\x09bad');
    expect(await client.request('\0\0\0\x03abc')).toBe('\0\0\0\x03cba');
  });
});
