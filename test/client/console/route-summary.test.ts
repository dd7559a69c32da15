import { expect, test } from 'vitest';
import { tagsOf } from '../../../client/console/model/route-summary.js';
import { startRoute } from '../../support/bridge.js';

test('a route shows what the bridge does by itself, and none of what it writes', async () => {
  const bridge = await startRoute(
    { address: '127.0.0.1:1' },
    {
      connection: 'shared',
      checksum: 'xor',
      echo: true,
      answers: [{ when: '^Password', send: 'secret' }],
      polling: ['500ms', '500ms', '120s', '3600s'].map((every) => ({ every, send: 'GET secret' })),
      replies: { last: [{ request: '^LIST', last: '^END' }] },
    },
  );
  const text = await (await fetch(`${bridge.http}/routes`)).text();
  const [route] = JSON.parse(text).routes;
  expect(tagsOf(route)).toEqual([
    'crlf',
    'xor',
    'shared',
    'replies by order',
    'echo dropped',
    'the bridge answers',
    'polled every 0.5 s, 2 min, 1 h',
  ]);
  expect([route.streams, text.includes('secret')]).toEqual([true, false]);
});
