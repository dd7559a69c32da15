import { describe, expect, test } from 'vitest';
import { resolveConfig } from '../../../server/config/resolve.js';
import * as library from '../../../server/index.js';
import { PRESET_NAMES, PRESETS } from '../../../server/presets/preset-table.js';
import { framedBackend, hex } from '../../support/backends.js';
import { failure, plain, sdk, startRoute } from '../../support/bridge.js';
import { codeBlocks } from '../../support/docs.js';

const resolve = (route) => resolveConfig({ routes: { r: { upstream: '127.0.0.1:9', ...route } } }).routes.get('r');
const STAN = { id: { offset: 4, size: 6 } };

function expectRefused(route, message) {
  expect(() => resolve(route)).toThrow(
    expect.objectContaining({ code: 'BAD_CONFIG', message: expect.stringMatching(message) }),
  );
}

test.each(PRESET_NAMES)('%s is options that a user could have written, and has a recipe', (preset) => {
  const { options } = PRESETS[preset];
  const own = preset === 'iso8583' ? { replies: STAN } : {};
  expect(resolve({ preset, ...own }).options).toEqual({ ...resolve({ ...options, ...own }).options, preset });
  for (const value of Object.values(options.replies ?? {})) {
    if (typeof value === 'function') expect(Object.values(library)).toContain(value);
  }
  expect(codeBlocks('docs/reference/presets.md', 'yaml').map(({ heading }) => heading)).toContain(preset);
});

describe('errors', () => {
  test.each(['lsp', 'mqtt', 'fix', 'stomp'])('%s is never shared', (preset) => {
    expectRefused({ preset, connection: 'shared', allowRequests: 'a' }, /connection.*one client's state/);
  });

  test.each(['redis', 'memcached'])('%s is shared only under allowRequests', (preset) => {
    expectRefused({ preset, connection: 'shared' }, /connection.*allowRequests/);
    expect(resolve({ preset, connection: 'shared', allowRequests: 'get' }).connection).toBe('shared');
  });

  test('iso8583 needs an id', () => {
    expectRefused({ preset: 'iso8583' }, /replies\.id.*0800/);
    expectRefused({ preset: 'iso8583', replies: { inFlight: 2 } }, /replies\.id/);
  });

  test('a misspelt preset is given its nearest name', () => expectRefused({ preset: 'modbs' }, /preset.*modbus/));

  test.each(['raw', { type: 'gap', ms: 5 }])('allowRequests cannot guard %j', (framing) => {
    expectRefused({ framing, allowRequests: 'a' }, /allowRequests/);
  });
});

describe('merging', () => {
  test('replies merge key by key, and other options win', () => {
    const route = resolve({ preset: 'modbus', replies: { inFlight: 8 }, timeouts: { reply: '1s' }, maxFrameSize: 300 });
    expect(route).toMatchObject({ maxFrameSize: 300, timeouts: { reply: 1000, connect: 10_000 } });
    expect(route.replies).toMatchObject({ inFlight: 8, ids: { place: '2 bytes at offset 0' } });
    expect(resolve({ preset: 'modbus' }).replies.inFlight).toBe(1);
    expect(resolve({ preset: 'modbus', replies: 'none' }).replies.none).toBe(true);
  });

  test.each([
    [undefined, '000c'],
    [{ encoding: 'bcd' }, '0012'],
    [{ type: 'length' }, '0000000c'],
    [{ type: 'text-length', size: 4, pad: 'zero' }, '30303132'],
  ])('beside iso8583, the framing %j writes the length %s', (framing, header) => {
    const frame = resolve({ preset: 'iso8583', replies: STAN, framing }).framing.encode(Buffer.alloc(12));
    expect(Buffer.from(frame.subarray(0, -12))).toEqual(hex(header));
  });

  test("over UDP the preset's framing is left out", () => {
    expect(resolve({ preset: 'dns', upstream: 'udp://127.0.0.1:9' }).framingSpec).toBeUndefined();
  });
});

describe.each(['dedicated', 'shared', 'per-request'])('allowRequests on a %s route', (connection) => {
  test.each(['READ|STATUS', (payload) => payload.indexOf('READ') === 0])(
    '%s holds from the first byte',
    async (allowRequests) => {
      const backend = await framedBackend();
      const { route } = await startRoute(backend, { connection, allowRequests });
      const client = await sdk(route);
      for (const call of [client.request('WRITE STATUS'), client.send('WRITE\nREAD')].map(failure)) {
        expect(await call).toMatchObject({ code: 'FORBIDDEN', outcome: 'not-sent' });
      }
      expect((await failure(client.request('READ\r\nWRITE'))).code).toBe('BAD_PAYLOAD');
      const ws = await plain(route);
      ws.send('WRITE');
      expect((await ws.closed).reason).toMatch(/^FORBIDDEN/);
      expect(await client.request('READ 1')).toBe('READ 1');
      expect(backend.frames.items).toEqual(['READ 1']);
    },
  );
});
