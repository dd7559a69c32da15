import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { TapConnection } from '../../../client/console/model/tap-connection.js';
import { framedBackend } from '../../support/backends.js';
import { sdk, startRoute } from '../../support/bridge.js';
import { until } from '../../support/waits.js';

async function watchRoute(framing) {
  vi.stubGlobal('WebSocket', WebSocket);
  onTestFinished(() => void vi.unstubAllGlobals());
  const bridge = await startRoute(await framedBackend(undefined, { framing }), { framing }, { tap: true });
  const tap = new TapConnection(bridge.route, { content: 'binary' }, { token: () => undefined, onChange() {} });
  onTestFinished(() => tap.close());
  await until('the tap to open', () => tap.state === 'open');
  return { tap, client: await sdk(bridge.route) };
}

test.each([
  ['around a payload', 'ab', [1, 1, 1, 1, 0, 0]],
  ['around an empty payload', '', [1, 1, 1, 1]],
  ['nowhere if the header repeats the payload', '\x01', undefined],
])('framing bytes are marked %s', async (_name, payload, expected) => {
  const { tap, client } = await watchRoute('length');
  await client.request(payload);
  await until('the call to be shown', () => tap.traffic.counts.calls === 1);
  const call = [...tap.traffic.entries].find(({ sent }) => sent);
  const { marks } = call.tap.frames.get(call.sent.payload);
  expect(marks && [...marks]).toEqual(expected);
});

test('close() ends the connection to the tap', async () => {
  const { tap } = await watchRoute('crlf');
  tap.close();
  await until('the tap to close', () => tap.state === 'closed');
  expect(tap.failure).toBeUndefined();
});
