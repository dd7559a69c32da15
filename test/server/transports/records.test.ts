import { expect, test } from 'vitest';
import { framedBackend, hex, silentBackend } from '../../support/backends.js';
import { startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { codeBlock } from '../../support/docs.js';
import { record, recordClient } from '../../support/records.js';
import { once } from '../../support/waits.js';

const [REQUEST, SEND, CANCEL, CREDIT] = [0x02, 0x03, 0x06, 0x07];
const [REPLY, DONE, ERROR, MESSAGE, GOODBYE, ALIVE] = [0x82, 0x84, 0x85, 0x86, 0x88, 0x89];
const NOT_SENT = 0x100;

test("the page's example exchange is what the bridge says", async () => {
  const lines = codeBlock('docs/reference/protocol.md', 'text', 'An exchange').split('\n');
  const bytes = (mark) => lines.filter((line) => line.startsWith(mark)).map((line) => hex(line.slice(1).split('#')[0]));
  const client = await recordClient((await startRoute(await framedBackend((_text, reply) => reply('42')))).route);
  expect(bytes('>')[0]).toEqual(record(0x01, 0, 0, '{}'));
  client.send(bytes('>')[1]);
  expect((await client.messages.reach(2))[1]).toEqual(bytes('<')[0]);
  expect(client.terms).toEqual(JSON.parse(codeBlock('docs/reference/protocol.md', 'json', 'Opening')));
});

test('the replies of one read leave in one message', async () => {
  const backend = await silentBackend();
  const client = await recordClient((await startRoute(backend, { replies: { inFlight: 50 } })).route);
  client.send(Buffer.concat(Array.from({ length: 50 }, (_, index) => record(REQUEST, index + 1, 0, `q${index}`))));
  backend.sockets.items[0].reply(...(await backend.frames.reach(50)));
  expect((await client.records.reach(51)).at(-1)).toEqual({ type: REPLY, id: 50, value: 0, body: 'q49' });
  expect(client.messages.items).toHaveLength(2);
});

test('an unknown record is skipped, or refused if it is a call, and the connection goes on', async () => {
  const client = await recordClient((await startRoute(await silentBackend())).route);
  client.send(Buffer.concat([record(0x7e, 0, 0, 'later'), record(0x7f, 1), record(SEND, 2, 0, 'a')]));
  expect((await client.records.reach(3)).slice(1)).toMatchObject([
    { type: ERROR, id: 1, value: 8 | NOT_SENT },
    { type: DONE, id: 2 },
  ]);
});

test('a PING is answered at once, ahead of a call that waits, and the backend sees nothing of it', async () => {
  const backend = await silentBackend();
  const client = await recordClient((await startRoute(backend)).route);
  client.send(Buffer.concat([record(REQUEST, 1, 0, 'a'), record(0x08, 2, 0, 'ping')]));
  expect(await client.records.next()).toEqual({ type: DONE, id: 2, value: 0, body: '' });
  client.close();
  await backend.closes.reach(1);
  expect(backend.frames.items).toEqual(['a']);
});

test('a request whose time has run out is never written, with no help from its client', async () => {
  const clock = new FakeClock();
  const backend = await framedBackend((text, reply) => {
    clock.advance(50);
    reply(text);
  });
  const client = await recordClient((await startRoute(backend, {}, { clock })).route);
  client.send(
    Buffer.concat([record(REQUEST, 1, 0, 'slow'), record(REQUEST, 2, 10, 'stale'), record(REQUEST, 3, 0, 'next')]),
  );
  expect((await client.records.reach(4))[2]).toMatchObject({ type: ERROR, id: 2, value: 7 | NOT_SENT });
  expect(backend.frames.items).toEqual(['slow', 'next']);
});

test.each([
  [{ queue: 2 }, 'limits.queue'],
  [{ clientBuffer: 7 }, 'limits.clientBuffer'],
])('a client that ignores %j is refused call by call, until it frees a place', async (limits, name) => {
  const client = await recordClient((await startRoute(await silentBackend(), {}, { limits })).route);
  client.send(
    Buffer.concat([
      ...[1, 2, 3].map((id) => record(REQUEST, id, 0, 'four')),
      record(CANCEL, 2),
      record(SEND, 4, 0, 'x'),
    ]),
  );
  expect((await client.records.reach(4)).slice(1)).toMatchObject([
    { type: ERROR, id: 3, value: 12 | NOT_SENT, body: expect.stringContaining(name) },
    { type: ERROR, id: 2 },
    { type: DONE, id: 4 },
  ]);
});

test('GOODBYE follows an answer to every written call, so the rest were not written', async () => {
  const backend = await framedBackend((_text, _reply, socket) => socket.destroy());
  const client = await recordClient((await startRoute(backend)).route);
  client.send(Buffer.concat([record(REQUEST, 1, 0, 'written'), record(REQUEST, 2, 0, 'waiting')]));
  await once(client, 'close');
  expect(client.records.items.slice(1)).toMatchObject([{ type: ERROR, id: 1, value: 6 }, { type: GOODBYE }]);
});

test('messages stop at the window, and go on with credit', async () => {
  const frames = Array(64).fill('x'.repeat(65_000));
  const backend = await silentBackend({ onSocket: (socket) => socket.reply(...frames) });
  const client = await recordClient((await startRoute(backend, {}, { ping: '100ms' })).route);
  const count = (type) => client.records.items.filter((one) => one.type === type).length;
  while (count(MESSAGE) < 17) await client.records.next();
  const beats = count(ALIVE);
  while (count(ALIVE) < beats + 2) await client.records.next();
  expect(count(MESSAGE)).toBeLessThan(24);
  for (let given = 0; count(MESSAGE) < 64; await client.records.next()) {
    client.send(record(CREDIT, 0, (count(MESSAGE) - given) * 65_032));
    given = count(MESSAGE);
  }
});
