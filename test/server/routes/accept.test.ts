import { createSocket } from 'node:dgram';
import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { deviceUrl, listDevices } from '../../../client/devices.js';
import { BUFFER_TTL_MS } from '../../../server/routes/accept/accept-route.js';
import { Log } from '../../support/backends.js';
import { collect, failure, heard, plain, sdk } from '../../support/bridge.js';
import { createAuthority } from '../../support/certificates.js';
import { tempFolder } from '../../support/cli.js';
import { FakeClock } from '../../support/clock.js';
import { BASE, fleet } from '../../support/fleet.js';
import { once } from '../../support/waits.js';

describe('the list', () => {
  test('starts with the devices present, as JSON text, and follows them', async () => {
    const bridge = await fleet({ charset: undefined, identify: undefined });
    const first = bridge.dialIn('');
    await bridge.joined();
    const id = `127.0.0.1:${first.localPort}`;
    const page = await plain(bridge.route);
    first.end();
    expect(await page.received.reach(2)).toEqual(
      ['joined', 'left'].map((event) => `{"event":"${event}","device":"${id}"}`),
    );
  });

  test('has a typed helper, and ids of any spelling can be reached', async () => {
    const bridge = await fleet();
    const odd = 'a/b ?#%é$&';
    const device = bridge.dialIn(`ID ${odd}\r\n`);
    await bridge.joined();
    const list = await listDevices(await sdk(bridge.route, { codec: 'json' }));
    expect([...list.devices]).toEqual([odd]);
    const changes = new Log();
    list.on((change) => changes.add(change.event));
    expect(await heard(await sdk(deviceUrl(bridge.route, odd))).next()).toBe(`ID ${odd}`);
    device.end();
    expect([await changes.reach(2), list.devices.size]).toEqual([['joined', 'left'], 0]);
  });
});

describe('a device', () => {
  test('is read by every attached page, and answered by any', async () => {
    const bridge = await fleet();
    const device = bridge.dialIn('ID d\r\nearly\r\n');
    await bridge.joined();
    const client = await sdk(`${bridge.route}/d`);
    const page = await plain(`${bridge.route}/d`);
    await client.send('ACK');
    device.write('later\r\n');
    expect([await heard(client).reach(3), await page.received.reach(1)]).toEqual([
      ['ID d', 'early', 'later'],
      ['later'],
    ]);
    expect(await device.lines.next()).toBe('ACK');
    expect((await failure(client.request('a'))).code).toBe('BAD_PAYLOAD');
    expect((await failure(sdk(`${bridge.route}/absent`))).code).toBe('UPSTREAM_UNREACHABLE');
  });

  test.each([
    ['never identifies itself', '', 'TIMEOUT'],
    ['opens with something else', 'hello\r\n', 'BAD_FRAME'],
    ['is not in from', 'ID d\r\n', 'FORBIDDEN', { localAddress: '127.0.1.1' }],
  ])('that %s is closed, and never listed', async (_name, text, code, extra) => {
    const clock = new FakeClock();
    const bridge = await fleet({ from: ['127.0.0.0/24'], timeouts: { connect: '100ms' } }, { clock });
    await Promise.all([bridge.dialIn(text, extra).gone, code === 'TIMEOUT' && clock.elapse(100)]);
    expect((await bridge.events['upstream:error'].next()).cause.code).toBe(code);
    expect(bridge.events['upstream:open'].items).toEqual([]);
  });

  test('past limits.devices is refused', async () => {
    const bridge = await fleet({}, { limits: { devices: 1 } });
    bridge.dialIn('ID one\r\n');
    await bridge.joined();
    await bridge.dialIn('ID two\r\n').gone;
    expect((await bridge.events['upstream:error'].next()).cause.message).toContain('limits.devices');
  });

  test('gets the nak, and ends with closeOn', async () => {
    const bridge = await fleet({ nak: 'NAK\r\n', closeOn: '^BYE', maxFrameSize: 8 });
    expect(await bridge.dialIn('ID a\r\nfar too long\r\n').lines.next()).toBe('NAK');
    await bridge.dialIn('ID b\r\ndata\r\nBYE\r\n').gone;
    expect(await collect((await sdk(`${bridge.route}/b`, { reconnect: false })).messages())).toEqual(['ID b', 'data']);
  });

  test('may be named by the frame that a handshake answers', async () => {
    const bridge = await fleet({ handshake: [{ expect: '^ID' }, { send: 'WELCOME' }] });
    const device = bridge.dialIn('ID d\r\nposition\r\n');
    expect([await device.lines.next(), await heard(await sdk(`${bridge.route}/d`)).next()]).toEqual([
      'WELCOME',
      'position',
    ]);
  });
});

describe('dialling in again', () => {
  test.each([
    ['127.0.0.1', undefined, true],
    ['127.0.0.2', undefined, false],
    ['127.0.0.2', 'any', true],
  ])('from %s under replace: %s', async (localAddress, replace, replaces) => {
    const bridge = await fleet({ replace });
    const old = bridge.dialIn('ID d\r\n');
    await bridge.joined();
    const client = await sdk(`${bridge.route}/d`);
    const fresh = bridge.dialIn('ID d\r\n', { localAddress });
    await (replaces ? Promise.all([old.gone, client.states.reach(2)]) : fresh.gone);
    await client.send('who');
    expect(await (replaces ? fresh : old).lines.next()).toBe('who');
  });

  test('over TLS, a certificate is required, and the same one may move to another address', async () => {
    const authority = await createAuthority(tempFolder());
    const bridge = await fleet({
      accept: 'tls://127.0.0.1:0',
      tls: { ca: authority.ca, ...(await authority.issue('bridge')) },
    });
    const ca = readFileSync(authority.ca);
    const [own, other] = await Promise.all(
      ['own', 'other'].map(async (name) => {
        const { cert, key } = await authority.issue(name);
        return { ca, cert: readFileSync(cert), key: readFileSync(key) };
      }),
    );
    await bridge.dialIn('ID d\r\n', { ca }).gone;
    const first = bridge.dialIn('ID d\r\n', own);
    await bridge.joined();
    await bridge.dialIn('ID d\r\n', { ...other, localAddress: '127.0.0.2' }).gone;
    const moved = bridge.dialIn('ID d\r\n', { ...own, localAddress: '127.0.0.2' });
    await first.gone;
    await (await sdk(`${bridge.route}/d`)).send('hello');
    expect([await moved.lines.next(), bridge.events['upstream:open'].items.length]).toEqual(['hello', 2]);
  });
});

describe('with no client attached', () => {
  test('reading pauses at a bound, and a client then gets every frame', async () => {
    const bridge = await fleet();
    const lines = Array.from({ length: 20_000 }, (_, index) => `${index}`.padEnd(1000));
    bridge.dialIn(`ID d\r\n${lines.join('\r\n')}\r\n`);
    await expect.poll(() => bridge.metric('bytes_total', 'from_backend')).toBeGreaterThan(200_000);
    expect(await bridge.metric('bytes_total', 'from_backend')).toBeLessThan(500_000);
    // A device is a shared socket, so a reader in this same process needs room to fall behind.
    await bridge.reload({ log: 'silent', limits: { clientBuffer: '64MiB' }, routes: { r: BASE } });
    expect((await (await plain(`${bridge.route}/d`)).received.reach(20_001)).slice(1)).toEqual(lines);
  });

  test('frames pass from one socket of a device to the next', async () => {
    const bridge = await fleet();
    await bridge.dialIn('ID d\r\n').end('one\r\n').gone;
    bridge.dialIn('ID d\r\ntwo\r\n');
    await bridge.events['upstream:open'].reach(2);
    expect(await (await plain(`${bridge.route}/d`)).received.reach(4)).toEqual(['ID d', 'one', 'ID d', 'two']);
  });

  test('frames outlive the socket by 60 s, and are then counted as lost', async () => {
    const clock = new FakeClock();
    const bridge = await fleet({}, { clock });
    await bridge.dialIn('ID d\r\n').end('reading\r\n').gone;
    expect(BUFFER_TTL_MS).toBe(60_000);
    clock.advance(BUFFER_TTL_MS - 1);
    expect(await bridge.metric('dropped_frames_total', 'expired')).toBe(0);
    clock.advance(1);
    expect(await bridge.metric('dropped_frames_total', 'expired')).toBe(2);
    expect((await failure(sdk(`${bridge.route}/d`))).code).toBe('UPSTREAM_UNREACHABLE');
  });
});

describe('over UDP', () => {
  async function sender(bridge) {
    const socket = createSocket('udp4');
    onTestFinished(() => void socket.close());
    socket.connect(bridge.port, '127.0.0.1');
    await once(socket, 'connect');
    return socket;
  }

  test('a sender is a device, until it has been idle', async () => {
    const clock = new FakeClock();
    const bridge = await fleet({ accept: 'udp://127.0.0.1:0', replies: 'order', timeouts: { idle: '1s' } }, { clock });
    const meter = await sender(bridge);
    meter.on('message', (question) => meter.send(`${question}: 42`)).send('ID meter');
    await bridge.joined();
    const client = await sdk(`${bridge.route}/meter`);
    expect([await client.request('kWh'), await heard(client).next()]).toEqual(['kWh: 42', 'ID meter']);
    // A datagram's write ends with no event, so the first check finds it and counts the silence from there.
    await clock.elapse(1000);
    await clock.elapse(1000);
    expect((await client.errors.next()).message).toContain('timeouts.idle');
  });

  test('a late reply is not given to the request that follows', async () => {
    const clock = new FakeClock();
    const route = { accept: 'udp://127.0.0.1:0', replies: 'order', timeouts: { reply: '400ms' } };
    const bridge = await fleet(route, { clock });
    const meter = await sender(bridge);
    meter.on('message', (question) => String(question) === 'B' && meter.send('answer to B')).send('ID meter');
    await bridge.joined();
    const client = await sdk(`${bridge.route}/meter`);
    await Promise.all([failure(client.request('A')), clock.elapse(400)]);
    const next = client.request('B');
    meter.send('ID meter');
    await expect.poll(() => bridge.metric('queue_depth'), { interval: 5 }).toBe(1);
    meter.send('answer to A');
    await expect.poll(() => bridge.metric('dropped_frames_total', 'late'), { interval: 5 }).toBe(1);
    clock.advance(799);
    expect(await bridge.metric('queue_depth')).toBe(1);
    clock.advance(1);
    expect(await next).toBe('answer to B');
  });

  test('datagrams that overflow are counted', async () => {
    const bridge = await fleet({ accept: 'udp://127.0.0.1:0' });
    const meter = await sender(bridge);
    meter.send('ID meter');
    await bridge.joined();
    for (let count = 0; count < 200; count++) {
      await new Promise((resolve) => meter.send('x'.repeat(8000), () => setImmediate(resolve)));
    }
    const lost = await bridge.metric('dropped_frames_total', 'overflow');
    expect(lost).toBeGreaterThan(0);
    expect(await (await plain(`${bridge.route}/meter`)).received.reach(201 - lost)).toHaveLength(201 - lost);
  });
});
