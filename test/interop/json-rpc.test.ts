import jayson from 'jayson';
import { describe, expect, test } from 'vitest';
import { runRecipe, startRecipe } from '../server/presets/recipes.js';
import { failure, heard, sdk, startRoute } from '../support/bridge.js';
import { loadJayson4, startJayson } from './backends.js';

const SHARED = { preset: 'json-rpc', connection: 'shared' };
const call = (id, method, ...params) => ({ jsonrpc: '2.0', id, method, params });
const reply = (id, result) => ({ jsonrpc: '2.0', id, result });
const pages = (url, count) => Promise.all(Array.from({ length: count }, () => sdk(url, { codec: 'json' })));

const jayson4 = await loadJayson4();

async function withRecipe() {
  const server = await startJayson();
  return { ...server, url: `${(await startRecipe('json-rpc', server.address)).ws}/rpc` };
}

async function withFraming(framing, library) {
  const server = await startJayson(library);
  return { ...server, url: (await startRoute(server, { ...SHARED, framing })).route };
}

test('the recipe', async () => {
  expect((await runRecipe('json-rpc', (await startJayson()).address)).printed.items).toEqual([5]);
});

describe.each([
  ['jayson 5, which ends each reply with LF', withRecipe],
  ['jayson 4, which puts nothing between replies', () => withFraming('json', jayson4)],
])('%s', (_, start) => {
  test('pages that use the same ids get their own replies, which come in reverse order', async () => {
    const { url, held, sockets } = await start();
    const calls = (await pages(url, 3)).flatMap((page, who) =>
      [0, 1, -1, '1', 'é"\n', ''].map((id) => ({ page, id, value: `${id} of page ${who}` })),
    );
    const replies = Promise.all(calls.map(({ page, id, value }) => page.request(call(id, 'hold', value))));
    for (const answer of (await held.reach(calls.length)).toReversed()) answer();
    expect(await replies).toEqual(calls.map(({ id, value }) => reply(id, value)));
    expect(sockets.items).toHaveLength(1);
  });

  test('an error goes to its caller, while another page waits with the same id', async () => {
    const { url, held } = await start();
    const [waiting, failing] = await pages(url, 2);
    const slow = waiting.request(call(1, 'hold', 'mine'));
    const answer = await held.next();
    expect(await failing.request(call(1, 'fail', { id: 9 }))).toEqual({
      jsonrpc: '2.0',
      id: 1,
      error: { code: 7, message: 'refusé', data: { id: 9 } },
    });
    expect(await failing.request(call(1, 'missing'))).toMatchObject({ id: 1, error: { code: -32601 } });
    answer();
    expect(await slow).toEqual(reply(1, 'mine'));
  });

  test('an invalid request gets its rejection, which has a null id', async () => {
    const [page] = await pages((await start()).url, 1);
    expect(await page.request({ id: 1, method: 'add' })).toMatchObject({ id: null, error: { code: -32600 } });
    expect(await page.request(call(1, 'add', 2, 3))).toEqual(reply(1, 5));
  });

  test('notifications arrive in order, and no reply is awaited', async () => {
    const { url, notes } = await start();
    const [page] = await pages(url, 1);
    const values = Array.from({ length: 50 }, (_, index) => index);
    await Promise.all(values.map((value) => page.send(call(undefined, 'note', value))));
    expect(await page.request(call(1, 'add', 2, 3))).toEqual(reply(1, 5));
    expect(notes.items).toEqual(values);
  });

  test('text beyond ASCII, with brackets and line ends in it, survives many reads', async () => {
    const [page] = await pages((await start()).url, 1);
    const texts = [1, 10_000, 2].map((count) => 'é温🌡\u2028"}{\\\n'.repeat(count));
    const replies = await Promise.all(texts.map((text, id) => page.request(call(id, 'echo', text))));
    expect(replies).toEqual(texts.map((text, id) => reply(id, text)));
  });

  test('broken JSON, at which jayson would hang up on every page, is never written', async () => {
    const { url, sockets } = await start();
    const page = await sdk(url);
    for (const text of ['{"method":"note', '{"id":1,"method":"add",}', '{"method":"note"}{}']) {
      expect((await failure(page.send(text))).code).toBe('BAD_PAYLOAD');
    }
    expect(JSON.parse(await page.request(JSON.stringify(call(1, 'add', 2, 3))))).toEqual(reply(1, 5));
    expect(sockets.items).toHaveLength(1);
  });
});

test('with the preset alone, the timeout names the framing that jayson 4 needs', async () => {
  const { route } = await startRoute(await startJayson(jayson4), { ...SHARED, timeouts: { reply: '2s' } });
  const [page] = await pages(route, 1);
  expect((await failure(page.request(call(1, 'add', 2, 3)))).message).toContain('they look like framing: json');
});

test('one framing fits both versions', async () => {
  for (const library of [jayson, jayson4]) {
    const [page] = await pages((await withFraming({ send: 'lf', receive: 'json' }, library)).url, 1);
    const replies = await Promise.all([1, 2].map((id) => page.request(call(id, 'add', id, 3))));
    expect(replies).toEqual([reply(1, 4), reply(2, 5)]);
  }
});

test('an id too large for jayson to repeat is restored digit for digit', async () => {
  const page = await sdk((await withRecipe()).url);
  expect(await page.request('{"jsonrpc":"2.0","id":12345678901234567891,"method":"add","params":[2,3]}')).toBe(
    '{"jsonrpc":"2.0","id":12345678901234567891,"result":5}',
  );
});

test('on a dedicated route, the answer to a batch is a message', async () => {
  const [page] = await pages((await startRoute(await startJayson(), { preset: 'json-rpc' })).route, 1);
  const messages = heard(page);
  await page.send([call(1, 'add', 1, 1), call(undefined, 'note', 0), call(2, 'add', 2, 2)]);
  expect(await page.request(call(1, 'add', 2, 3))).toEqual(reply(1, 5));
  expect(await messages.next()).toEqual([reply(1, 2), reply(2, 4)]);
});

test('under JSON-RPC 1.0, a notification has a null id, and a reply has a null error', async () => {
  const server = await startJayson(jayson, { version: 1 });
  const [page] = await pages((await startRoute(server, SHARED)).route, 1);
  await page.send({ id: null, method: 'note', params: ['hello'] });
  expect(await page.request({ id: 1, method: 'add', params: [2, 3] })).toEqual({ id: 1, error: null, result: 5 });
  expect(server.notes.items).toEqual(['hello']);
});

test.each([
  ['invalid notification', { method: 'note' }],
  ['answer that nobody asked for', reply(1, 0)],
])("the rejection of one page's %s neither answers nor fails another's request", async (_, payload) => {
  const { url, sockets } = await withRecipe();
  const [caller, other] = await pages(url, 2);
  const echo = async (value) => expect(await caller.request(call(1, 'echo', value))).toEqual(reply(1, value));
  for (let round = 0; round < 10; round++) {
    // The rejection follows the first reply, and is still on its way when the second request is written.
    await Promise.all([echo('first').then(() => echo('second')), other.send(payload)]);
    await echo('third');
  }
  expect(sockets.items).toHaveLength(1);
});
