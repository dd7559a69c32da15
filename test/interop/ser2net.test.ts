import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { framedBackend } from '../support/backends.js';
import { failure, sdk, startRoute } from '../support/bridge.js';
import { until } from '../support/waits.js';
import { startSer2net } from './ser2net.js';

/** The device answers in order, and takes `lateBy` milliseconds over `SLOW`. */
async function serialServer(lateBy) {
  let busy = Promise.resolve();
  const device = await framedBackend((text, reply) => {
    busy = busy.then(() => delay(text === 'SLOW' ? lateBy : 5)).then(() => reply(`re ${text}`));
  });
  return startSer2net(device);
}

/** One tab's request times out, while another asks all the while. Gives what the other got that was not its own. */
async function wrongReplies(lateBy, route) {
  const bridge = await startRoute(await serialServer(lateBy), {
    connection: 'shared',
    timeouts: { reply: '1s' },
    ...route,
  });
  const [slow, other] = [await sdk(bridge.route), await sdk(bridge.route)];
  await expect.poll(() => other.request('first').catch(() => {})).toBe('re first');
  const timedOut = failure(slow.request('SLOW'));
  await until('the slow request to be written', async () => (await bridge.metric('frames_total', 'to_backend')) > 1);
  const names = Array.from({ length: 20 }, (_, index) => `Q${index}`);
  const replies = await Promise.all(names.map((name) => other.request(name)));
  expect((await timedOut).code).toBe('TIMEOUT');
  return replies.filter((reply, index) => reply !== `re ${names[index]}`);
}

test('a late reply reaches the next socket, and with settle off it is taken for another', async () => {
  expect(await wrongReplies(1400, { replies: { settle: 'off' } })).toContain('re SLOW');
});

test('by default, each of the requests that follow gets its own reply', async () => {
  expect(await wrongReplies(1400)).toEqual([]);
});

test('with a heartbeat, so it does after a reply that is far later than settle', async () => {
  expect(await wrongReplies(4500, { heartbeat: { every: '1m', send: 'PING', expect: '^re PING' } })).toEqual([]);
});
