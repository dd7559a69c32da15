import { expect, test } from 'vitest';
import { silentBackend } from '../../support/backends.js';
import { failure, heard } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { json, startApi } from './support.js';

const api = {
  operations: {
    get: { request: 'GET {ref}', reply: '{ref} {value}' },
    count: { request: 'COUNT {ref}', reply: 'N {ref} IS {count:number}' },
    note: { request: 'NOTE' },
  },
  events: { tick: 'TICK {ref}' },
  errors: { refused: 'NO {ref} {code:number}', syntax: '?' },
};

async function start(route) {
  const host = await silentBackend();
  const bridge = await startApi(
    host,
    { connection: 'shared', replies: { id: { field: 'ref' } }, api, ...route },
    { clock: new FakeClock() },
  );
  return { host, bridge, client: bridge.client, socket: await host.sockets.next() };
}

test('replies and errors in any order find their calls, and an event with the same id settles none', async () => {
  const { host, client, socket } = await start();
  const messages = heard(client);
  const calls = ['a', 'b', 'c'].map((ref) => client.request({ op: ref === 'b' ? 'count' : 'get', ref }));
  await client.send({ op: 'note' });
  await host.frames.reach(4);
  // The third also fits the reply to get, with the id N.
  socket.reply('TICK a', 'NO c 5', 'N b IS 2', 'a one');
  expect(await Promise.all(calls)).toEqual([
    { ref: 'a', value: 'one' },
    { ref: 'b', count: 2 },
    { error: 'refused', ref: 'c', code: 5 },
  ]);
  expect(messages.items).toEqual([{ event: 'tick', ref: 'a' }]);
});

test("another operation's reply with the same id is not this call's", async () => {
  const { host, bridge, client, socket } = await start();
  const call = client.request({ op: 'count', ref: 'a' });
  await host.frames.next();
  socket.reply('a late', 'N a IS 1');
  expect([await call, await bridge.metric('dropped_frames_total', 'stray')]).toEqual([{ ref: 'a', count: 1 }, 1]);
});

test('two clients with one id each get their own reply, and the id is written as they gave it', async () => {
  const { host, bridge, client, socket } = await start();
  const first = client.request({ op: 'get', ref: '7' });
  await host.frames.next();
  const other = await json(bridge.route);
  const second = other.request({ op: 'get', ref: '7' });
  await bridge.client.send({ op: 'note' });
  socket.reply('7 first');
  await host.frames.reach(3);
  socket.reply('7 second');
  expect([(await first).value, (await second).value, host.frames.items.toSorted()]).toEqual([
    'first',
    'second',
    ['GET 7', 'GET 7', 'NOTE'],
  ]);
});

test.each([
  ['N b IS many', 'the field "count" at offset 7'],
  ['N b WAS 2', 'at offset 3, after the field "ref", does not have its literal of 4 bytes'],
])('%j goes wrong after its id, and fails that call alone', async (frame, message) => {
  const { host, client, socket } = await start();
  const [a, b] = ['a', 'b'].map((ref) => client.request({ op: 'count', ref }));
  await host.frames.reach(2);
  socket.reply(frame, 'N a IS 1');
  expect(await failure(b)).toMatchObject({ code: 'BAD_FRAME', message: expect.stringContaining(message) });
  expect(await a).toEqual({ ref: 'a', count: 1 });
});

test('an id stays taken after a frame that goes wrong, so the true reply meets no other call', async () => {
  const { host, client, socket } = await start();
  const [first, second] = [
    failure(client.request({ op: 'count', ref: 'a' })),
    client.request({ op: 'count', ref: 'a' }),
  ];
  await host.frames.next();
  socket.reply('N a IS pending');
  await first;
  socket.reply('N a IS 1');
  await host.frames.next();
  socket.reply('N a IS 2');
  expect((await second).count).toBe(2);
});

test("an id that a reply would cut short, to another call's, is refused", async () => {
  const { client } = await start();
  expect((await failure(client.request({ op: 'get', ref: 'room 2' }))).message).toContain('"ref" would not read back');
});

test('two spellings of one id are one id', async () => {
  const fields = [
    { name: 'ref', type: 'bytes', size: 1 },
    { name: 'who', type: 'text' },
  ];
  const { host, client, socket } = await start({ api: { operations: { get: { request: fields, reply: fields } } } });
  const calls = [
    ['AB', 'ann'],
    ['ab', 'bob'],
  ].map(([ref, who]) => client.request({ op: 'get', ref, who }));
  for (const _ of calls) socket.reply(await host.frames.next());
  expect((await Promise.all(calls)).map(({ who }) => who)).toEqual(['ann', 'bob']);
});

test('an error with no id goes to a call only if no other can have caused it', async () => {
  const { host, client, socket } = await start();
  const alone = client.request({ op: 'get', ref: 'a' });
  await host.frames.next();
  socket.reply('?');
  expect(await alone).toEqual({ error: 'syntax' });
  const both = ['b', 'c'].map((ref) => client.request({ op: 'get', ref }));
  await host.frames.reach(3);
  socket.reply('?', 'b 1', 'c 2');
  expect((await Promise.all(both)).map(({ value }) => value)).toEqual(['1', '2']);
});

test('a request that leaves out an optional id is refused', async () => {
  const fields = [{ type: 'bitmap', fields: { 11: { name: 'ref', type: 'bcd', size: 3 } } }];
  const { client } = await start({
    framing: 'length',
    api: { operations: { pay: { request: fields, reply: fields } } },
  });
  expect(await failure(client.request({ op: 'pay' }))).toMatchObject({
    code: 'BAD_PAYLOAD',
    message: expect.stringContaining('has no id (the field "ref")'),
  });
});

test('an id by offset is replaced and restored around the layouts', async () => {
  const { host, client, socket } = await start({
    replies: { id: { offset: 4, size: 3 } },
    api: { operations: { get: { request: 'GET {ref}', reply: 'GOT {ref}' } } },
  });
  const call = client.request({ op: 'get', ref: '777' });
  const written = await host.frames.next();
  socket.reply(written.replace('GET', 'GOT'));
  expect([written, await call]).toEqual(['GET 001', { ref: '777' }]);
});
