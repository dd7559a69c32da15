import { expect, test } from 'vitest';
import { framedBackend, hex } from '../../support/backends.js';
import { failure, sdk, startRoute } from '../../support/bridge.js';

const [HEAD, TAIL] = [hex('2330 41 0a'), hex('3d 71 3f 80 00 00 0a')];

test("a block with no length fails its query, and its tail is not the next caller's reply", async () => {
  const answer = (text, reply, socket) => {
    if (text === 'READ?') socket.write(HEAD);
    else if (socket === meter.sockets.items[0]) socket.write(TAIL);
    else reply('ACME,SN#21734');
  };
  const meter = await framedBackend(answer, { framing: 'scpi' });
  const { route } = await startRoute(meter, { preset: 'scpi', connection: 'shared', replies: { settle: 'off' } });
  const [first, second] = await Promise.all([sdk(route), sdk(route)]);
  expect(await failure(first.request('READ?'))).toMatchObject({
    code: 'BAD_FRAME',
    message: expect.stringContaining('#0 block'),
  });
  expect(await second.request('*IDN?')).toBe('ACME,SN#21734');
});

test('received by silence, such a block is whole', async () => {
  const block = Buffer.concat([HEAD, TAIL]);
  const meter = await framedBackend((_text, _reply, socket) => socket.write(block), { framing: 'scpi' });
  const { route } = await startRoute(meter, {
    preset: 'scpi',
    framing: { send: 'scpi', receive: { type: 'gap', ms: 100 } },
  });
  expect(await (await sdk(route)).request('READ?')).toBe(block.toString('latin1'));
});
