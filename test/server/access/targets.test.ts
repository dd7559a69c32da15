import dns from 'node:dns';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { createServer } from 'node:tls';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createBridge } from '../../../server/index.js';
import { framedBackend } from '../../support/backends.js';
import { startBridge } from '../../support/bridge.js';
import { createAuthority } from '../../support/certificates.js';
import { tempFolder } from '../../support/cli.js';
import { visit } from '../../support/transports.js';
import { once } from '../../support/waits.js';

/** Stands in for the system's resolver, so that no name leaves this process. Returns the names that were asked for. */
function resolver(addressesOf) {
  const asked = [];
  const { lookup } = dns;
  const spy = vi.spyOn(dns, 'lookup').mockImplementation((name, ...rest) => {
    if (isIP(name)) return lookup(name, ...rest);
    asked.push(name);
    const found = addressesOf(name)?.map((address) => ({ address, family: 4 }));
    setImmediate(rest.at(-1), found ? null : Object.assign(new Error('not found'), { code: 'ENOTFOUND' }), found);
  });
  onTestFinished(() => spy.mockRestore());
  return asked;
}

/** Two devices on one port, at 127.0.0.2 and 127.0.0.9, which answer with their last number. */
async function fleet(targetsOn, route = {}) {
  const two = await framedBackend((_text, reply) => reply('2'), { host: '127.0.0.2' });
  const nine = await framedBackend((_text, reply) => reply('9'), { host: '127.0.0.9', port: two.port });
  const bridge = await startBridge({ routes: { r: { targets: targetsOn(two.port), ...route } } });
  const enter = (host, port = two.port) => visit('sdk', bridge.http, { target: `${host}:${port}` });
  const reach = (...target) => enter(...target).then(({ refused, ask }) => refused ?? ask('who'));
  return { two, nine, enter, reach };
}

const spellings = (n) => [
  `127.0.0.${n}`,
  `127.${n}`,
  `0x7f.0.0.${n}`,
  `0177.0.0.${n}`,
  `${0x7f000000 + n}`,
  `0x7f00000${n}`,
  `127.0.0.${n}.`,
  `[::ffff:127.0.0.${n}]`,
  `[0:0:0:0:0:FFFF:7f00:${n}]`,
];

test.each(['127.0.0.2', '127.0.0.0/29', '0x7f.2'])(
  'every spelling of an address gets the same answer from %s',
  async (listed) => {
    const asked = resolver(() => undefined);
    const { two, nine, reach } = await fleet((port) => [`${listed}:${port}`], { connection: 'shared' });
    for (const host of spellings(2)) expect([host, await reach(host)]).toEqual([host, '2']);
    for (const host of spellings(9)) expect([host, await reach(host)]).toEqual([host, 'FORBIDDEN']);
    expect([two.sockets.items.length, nine.sockets.items.length, asked]).toEqual([1, 0, []]);
  },
);

test('a listed address on another port is refused', async () => {
  const other = await framedBackend(undefined, { host: '127.0.0.2' });
  const { reach } = await fleet((port) => [`127.0.0.2:${port}`]);
  expect(await reach('127.0.0.2', other.port)).toBe('FORBIDDEN');
  expect(other.sockets.items).toEqual([]);
});

test('a name is resolved once, and redials go to the address that was checked', async () => {
  const answers = [['127.0.0.2']];
  const asked = resolver(() => answers.shift() ?? ['127.0.0.9']);
  const { two, nine, enter, reach } = await fleet((port) => [`127.0.0.0/29:${port}`], { connection: 'per-request' });
  const { ask } = await enter('shifty.test');
  expect([await ask('a'), await ask('b'), two.sockets.items.length, asked]).toEqual(['2', '2', 2, ['shifty.test']]);
  expect(await reach('shifty.test')).toBe('FORBIDDEN');
  expect(nine.sockets.items).toEqual([]);
});

test("of a name's addresses, only listed ones are dialled", async () => {
  resolver(() => ['127.0.0.2', '127.0.0.9']);
  const { two, reach } = await fleet((port) => [`127.0.0.8/29:${port}`]);
  expect(await reach('both.test')).toBe('9');
  expect(two.sockets.items).toEqual([]);
});

test('a listed name is reached by any case or by its address, and only its own failure is reported', async () => {
  resolver((name) => (name === 'scale.test' ? ['127.0.0.2'] : undefined));
  const { reach } = await fleet((port) => [`gone.test:${port}`, `scale.test:${port}`]);
  const answers = await Promise.all(
    ['SCALE.test', '127.0.0.2', '127.0.0.9', 'gone.test', 'other.test'].map((host) => reach(host)),
  );
  expect(answers).toEqual(['2', '2', 'FORBIDDEN', 'UPSTREAM_UNREACHABLE', 'FORBIDDEN']);
});

test('each device has a shared socket of its own, which closes after its last client', async () => {
  const { two, nine, enter } = await fleet((port) => [`127.0.0.0/28:${port}`], { connection: 'shared' });
  const [first, second] = [await enter('127.0.0.2'), await enter('127.0.0.9')];
  expect([await first.ask('who'), await second.ask('who')]).toEqual(['2', '9']);
  await first.leave();
  await two.closes.reach(1);
  expect([await second.ask('who'), nine.sockets.items.length]).toEqual(['9', 1]);
});

test('two TLS names at one address are two backends', async () => {
  resolver(() => ['127.0.0.1']);
  const authority = await createAuthority(tempFolder());
  const { cert, key } = await authority.issue('both', ['a.test', 'b.test']);
  const server = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (socket) =>
    socket.on('error', () => {}).on('data', () => socket.write(`${socket.servername}\r\n`)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const names = ['a.test', 'b.test'].map((name) => `${name}:${server.address().port}`);
  const bridge = await startBridge({
    routes: { r: { targets: names.map((name) => `tls://${name}`), tls: { ca: authority.ca } } },
  });
  const [a, b] = [
    await visit('sdk', bridge.http, { target: names[0] }),
    await visit('sdk', bridge.http, { target: names[1] }),
  ];
  expect([await a.ask('who'), await b.ask('who')]).toEqual(['a.test', 'b.test']);
});

test.each(['127.0.0.1', '127.0.0.0/33:1', 'name.test/24:1', 'unix:/tmp/s'])('%s is not a target', (target) => {
  expect(() => createBridge({ routes: { r: { targets: [target] } } })).toThrow(/routes\.r\.targets\[0\]/);
});
