import { describe, expect, test } from 'vitest';
import { framedBackend, hex, silentBackend } from '../../support/backends.js';
import { collect, failure, heard, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { fleet } from '../../support/fleet.js';
import { serialLine } from '../../support/serial-line.js';
import { until } from '../../support/waits.js';

describe('replies.last by request', () => {
  const last = [
    { request: '^LIST ALL', last: '^DONE' },
    { request: ['^LIST', '^DIR'], last: ['^END', '^ERR'] },
  ];
  const REPLIES = {
    'GET x': ['x=1'],
    LIST: ['x=1', 'DONE', 'END'],
    DIR: ['x=1', 'ERR'],
    'LIST ALL': ['END', 'DONE'],
    'GET e': ['END'],
  };

  test.each(['dedicated', 'shared', 'per-request'])(
    'gives each request its own end on a %s socket',
    async (connection) => {
      const backend = await framedBackend((text, reply) => reply(...REPLIES[text]));
      const client = await sdk((await startRoute(backend, { connection, replies: { last, inFlight: 8 } })).route);
      const replies = await Promise.all(Object.keys(REPLIES).map((text) => collect(client.stream(text))));
      expect(replies).toEqual(Object.values(REPLIES));
    },
  );

  test('lets only the requests that it names ask for two HL7 acknowledgements', async () => {
    const ack = (code) => `MSH|^~\\&|||||||ACK|9|P|2.5\rMSA|${code}|1\r`;
    const backend = await framedBackend((_, reply) => reply(ack('CA'), ack('AA')), { framing: 'mllp' });
    const replies = { last: [{ request: 'ORM', last: 'MSA.AA' }] };
    const client = await sdk((await startRoute(backend, { preset: 'hl7', connection: 'shared', replies })).route);
    const ask = (type) => client.request(`MSH|^~\\&|||||||${type}|1|P|2.5|||AL|AL\r`);
    expect([await ask('ORM'), (await failure(ask('ADT'))).code]).toEqual([ack('AA'), 'BAD_PAYLOAD']);
  });

  test('does not take a part of a late reply for its end while the socket settles', async () => {
    const clock = new FakeClock();
    const line = await serialLine(() => {});
    const route = {
      connection: 'shared',
      replies: { last },
      heartbeat: { every: '1h', send: 'PING', expect: '^PONG' },
    };
    const bridge = await startRoute(line, route, { clock });
    const client = await sdk(bridge.route);
    const timedOut = failure(client.request('LIST'));
    await line.lines.next();
    clock.advance(10_000);
    await Promise.all([timedOut, line.sockets.reach(2), client.states.reach(2)]);
    client.request('GET x').catch(() => {});
    await until('the request to wait', async () => (await bridge.metric('queue_depth')) === 1);
    clock.advance(5000);
    expect(await line.lines.next()).toBe('PING');
    line.say('x=1', 'PONG');
    await bridge.hasRead(11);
    expect(await bridge.metric('queue_depth')).toBe(1);
  });

  test("goes by the client's payload where the id is replaced", async () => {
    const backend = await framedBackend((text, reply) => reply(`${text[0]}a`, `${text[0]}END`));
    const replies = { id: { offset: 0, size: 1 }, last: [{ request: '^7LIST', last: 'END' }] };
    const client = await sdk((await startRoute(backend, { connection: 'shared', replies })).route);
    expect(await collect(client.stream('7LIST'))).toEqual(['7a', '7END']);
  });
});

describe('a list of patterns', () => {
  test('matches if any entry does, in every option', async () => {
    const backend = await framedBackend(
      (text, reply) => (text === 'quit' ? reply('BYE') : text === 'get' && reply('', 'W 1', '#', 'T 2', 'a', 'ERR')),
      { onSocket: (socket) => socket.reply('READY') },
    );
    const route = {
      connection: 'shared',
      handshake: [{ expect: ['^HELLO', '^READY'] }],
      ignore: ['^$', (frame) => frame[0] === 0x23],
      closeOn: ['^END', '^BYE'],
      allowRequests: ['get', 'beep', /QUIT/i],
      replies: { unsolicited: ['^W ', '^T '], last: ['^OK', '^ERR'], oneWay: ['^led', '^beep'] },
    };
    const client = await sdk((await startRoute(backend, route)).route);
    const messages = heard(client);
    await client.send('beep');
    expect([await collect(client.stream('get')), messages.items]).toEqual([
      ['a', 'ERR'],
      ['W 1', 'T 2'],
    ]);
    expect((await failure(client.request('forget'))).code).toBe('FORBIDDEN');
    expect((await failure(client.request('quit'))).message).toContain('closeOn');
  });

  test('gives an id from the first entry that matches', async () => {
    const backend = await framedBackend((text, reply) => text === 'B 2' && reply('err 2', 'ok 1'));
    const id = { request: ['^A (\\d)', '^B (\\d)'], reply: ['^ok (\\d)', '^(err) (?<id>\\d)'] };
    const client = await sdk((await startRoute(backend, { connection: 'shared', replies: { id } })).route);
    expect(await Promise.all([client.request('A 1'), client.request('B 2')])).toEqual(['ok 1', 'err 2']);
  });

  test('and answers keep a replaced id from looking like a frame that is no reply', async () => {
    const backend = await framedBackend();
    const replies = { id: { offset: 0, size: 1 }, unsolicited: ['^1', '^2'] };
    const client = await sdk(
      (await startRoute(backend, { connection: 'shared', replies, answers: [{ when: '^3', send: 'x' }] })).route,
    );
    expect([await client.request('9a'), backend.frames.items]).toEqual(['9a', ['4a']]);
  });
});

describe('replies.unmatched', () => {
  const id = { request: '^\\?OUTPUT,(\\d+)', reply: '^~OUTPUT,(\\d+)' };

  async function hub(replies) {
    const clock = new FakeClock();
    const backend = await silentBackend();
    const bridge = await startRoute(
      backend,
      { connection: 'shared', replies: { id, unmatched: 'message', ...replies } },
      { clock },
    );
    const [asker, other] = [await sdk(bridge.route), await sdk(bridge.route)];
    const say = (...texts) => backend.sockets.items.at(-1).reply(...texts);
    return { clock, backend, bridge, asker, other, say, events: heard(other) };
  }

  test('gives every page a frame that no request waits for, and the caller alone its reply', async () => {
    const { backend, asker, say, events } = await hub();
    const reply = asker.request('?OUTPUT,9');
    await backend.frames.next();
    say('~OUTPUT,8,1', '~OUTPUT,9,2', '~OUTPUT,9,3', 'no id');
    expect(await reply).toBe('~OUTPUT,9,2');
    for (const page of [events, heard(asker)])
      expect(await page.reach(3)).toEqual(['~OUTPUT,8,1', '~OUTPUT,9,3', 'no id']);
  });

  test('gives nobody a reply that came after its timeout', async () => {
    const { clock, backend, asker, say, events } = await hub();
    const timedOut = failure(asker.request('?OUTPUT,9'));
    await backend.frames.next();
    clock.advance(10_000);
    await timedOut;
    say('~OUTPUT,9,late', '~OUTPUT,9,event');
    expect(await events.next()).toBe('~OUTPUT,9,event');
  });

  test('gives nobody a reply that was owed to the socket before, and still gives events meanwhile', async () => {
    const { backend, asker, other, say, events } = await hub();
    const lost = failure(asker.request('?OUTPUT,9'));
    await backend.frames.next();
    backend.sockets.items[0].destroy();
    await Promise.all([lost, other.states.reach(2), backend.sockets.reach(2)]);
    say('~OUTPUT,9,late', '~OUTPUT,8,event');
    expect(await events.next()).toBe('~OUTPUT,8,event');
  });

  test("gives nobody a rejection, which may quote another page's payload", async () => {
    const { say, events } = await hub({ id: { json: 'id' } });
    say('{"id":null,"error":"cannot read: secret"}', '{"event":1}');
    expect(await events.next()).toBe('{"event":1}');
  });

  test('drops and counts such frames by default', async () => {
    const { bridge, say, events } = await hub({ unmatched: undefined, unsolicited: '^last' });
    say('~OUTPUT,8,1', 'last');
    expect([await events.next(), await bridge.metric('dropped_frames_total', 'stray')]).toEqual(['last', 1]);
  });
});

describe('identify', () => {
  test('address names a device that says nothing, and its next socket takes over', async () => {
    const bridge = await fleet({ identify: 'address', replies: 'order' });
    const first = bridge.dialIn('', { localAddress: '127.0.0.7' });
    expect((await bridge.joined()).device).toBe('127.0.0.7');
    const second = bridge.dialIn('', { localAddress: '127.0.0.7' });
    await first.gone;
    second.on('data', () => second.write('42\r\n'));
    expect(await (await sdk(`${bridge.route}/127.0.0.7`)).request('TOTAL?')).toBe('42');
  });

  test.each([
    [{ pattern: '^\\x01(.{3})', encoding: 'hex' }, undefined, '01 03 5a ff 99', '035aff'],
    [{ pattern: ['^x(.)', '^(.)(?<id>.)'], encoding: 'HEX' }, 'cp037', 'c1 c2', 'c2'],
    [{ pattern: (frame) => frame.subarray(1), encoding: 'hex' }, undefined, '01 00 ab', '00ab'],
    [{ pattern: '^A(.)' }, 'cp037', 'c1 c2', 'B'],
  ])('%o finds the id', async (identify, charset, frame, device) => {
    const bridge = await fleet({ identify, charset });
    bridge.dialIn(hex(`${frame} 0d0a`));
    expect((await bridge.joined()).device).toBe(device);
  });
});
