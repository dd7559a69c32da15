import { createSocket } from 'node:dgram';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { modbusRtuRules } from '../../../server/presets/modbus-rtu.js';
import { expectFrames, text, thrownBy } from '../../shared/framing/replay.js';
import { hex, Log, rawBackend } from '../../support/backends.js';
import { failure, heard, plain, sdk, startRoute } from '../../support/bridge.js';
import { FakeClock } from '../../support/clock.js';
import { codeBlocks } from '../../support/docs.js';
import { withCrc } from '../../support/modbus-crc.js';
import { dialIn } from '../../support/one-device.js';
import { once } from '../../support/waits.js';
import { resolved, written } from '../checksum/framing.js';
import { socketWith } from './rules.js';

const RTU = { preset: 'modbus-rtu' };
const READ = '01 03 0000 0001';
const h = (digits) => text(hex(digits));

/** A gateway that logs its reads, and answers when the test says so. */
async function start(route, options) {
  const reads = new Log();
  const gateway = await rawBackend((socket) => socket.on('data', (chunk) => reads.add(chunk)));
  const bridge = await startRoute(gateway, { ...RTU, ...route }, options);
  const say = (bytes) => gateway.sockets.items.at(-1).write(bytes);
  return { gateway, bridge, reads, say, client: await sdk(bridge.route, { codec: 'bytes' }) };
}

const asHex = async (reply) => Buffer.from(await reply).toString('hex');

test.each([
  ['11 01 0013 0025', '11 01 05 cd6bb20e1b'],
  ['11 02 00c4 0010', '11 02 02 acdb'],
  ['11 03 006b 0002', '11 03 04 022b0000'],
  ['11 04 0008 0001', '11 04 02 000a'],
  ['11 05 00ac ff00', '11 05 00ac ff00'],
  ['11 06 0001 0003', '11 06 0001 0003'],
  ['11 07', '11 07 6d'],
  ['11 08 000b 0000', '11 08 000b 0042'],
  ['11 0b', '11 0b ffff 0108'],
  ['11 0c', '11 0c 08 0000 0108 0121 2000'],
  ['11 0f 0013 000a 02 cd01', '11 0f 0013 000a'],
  ['11 10 0001 0002 04 000a0102', '11 10 0001 0002'],
  ['11 11', '11 11 02 42ff'],
  ['11 14 0e 06 0004 0001 0002 06 0003 0009 0001', '11 14 0a 05 06 0dfe0020 03 06 33cd'],
  ['11 15 09 06 0004 0007 0001 06af', '11 15 09 06 0004 0007 0001 06af'],
  ['11 16 0004 00f2 0025', '11 16 0004 00f2 0025'],
  ['11 17 0003 0001 000e 0002 04 00ff00ff', '11 17 02 00fe'],
  ['11 18 04de', '11 18 0006 0002 01b8 1284'],
  ['11 2b 0e 01 00', '11 2b 0e 01 01 00 00 03 00 02 4142 01 00 02 01 31'],
  ['11 2b 0e 04 05', '11 2b 0e 04 81 00 00 00'],
  ['11 03 ffff 0002', '11 83 02'],
  ['11 41 01', '11 c1 01'],
])('%s is written, and answered by %s', (request, reply) => {
  expect(written(RTU, h(request))).toBe(text(withCrc(request)));
  const frame = text(withCrc(reply));
  expectFrames('modbus-rtu', frame + frame, [frame, frame]);
  const socket = socketWith(modbusRtuRules);
  expect([socket.request(h(request)), socket.hear(h(reply))]).toEqual([undefined, ['reply']]);
});

test.each([
  ['01 41 02 0000', 'BAD_FRAME'],
  ['01 00', 'BAD_FRAME'],
  ['01 2b 0d', 'BAD_FRAME'],
  ['01 18 ffff', 'FRAME_TOO_LARGE'],
  ['01 03 02 00', 'TRUNCATED_FRAME'],
])('the reply %s is %s', (reply, code) => expectFrames('modbus-rtu', h(reply), [], code, { maxFrameSize: 256 }));

test.each([
  [READ, '02 03 02 0064', /from unit 2, and the request was for unit 1/],
  [READ, '01 04 02 0064', /for function 4, and the request was for function 3/],
  [READ, '01 84 02', /for function 4/],
  [READ, '01 03 04 00640065', /byte count of 4, and the request calls for 2/],
  [READ, '01 03 02 00', /has 4 bytes/],
  ['01 01 0000 0009', '01 01 01 ff', /calls for 2/],
  ['01 06 0001 0003', '01 06 0002 0003', /does not repeat/],
  ['01 10 0001 0001 02 0000', '01 10 0001 0002', /does not repeat/],
])('%s is not answered by %s', (request, reply, doubt) => {
  const socket = socketWith(modbusRtuRules);
  socket.request(h(request));
  expect(socket.hear(h(reply))).toEqual([{ doubt: expect.stringMatching(doubt) }]);
});

test.each([
  [`${READ} 840a`, /must have 6 bytes, not 8, without its CRC/],
  ['01 03 0000', /must have 6 bytes, not 4/],
  ['01 10 0001 0002 04 0000', /must have 11 bytes, not 9/],
  ['01 08 0000 a537 a537', /must have 6 bytes/],
  [`0001 0000 0006 ${READ}`, /function 1 must have 6 bytes/],
  ['01 83 02', /from 1 to 127/],
  ['01', /a unit, and then a function code/],
])('the request %s is refused, by the framing and by the rules', (request, reason) => {
  expect(thrownBy(() => written(RTU, h(request))).message).toMatch(reason);
  expect(socketWith(modbusRtuRules).request(h(request))).toMatch(reason);
});

test('the largest request and the largest reply pass', () => {
  const request = `01 10 0000 007b f6 ${'00'.repeat(246)}`;
  expect(written(RTU, h(request))).toHaveLength(255);
  const frames = [];
  resolved(RTU)
    .framing.decoder((frame) => frames.push(frame.length))
    .push(withCrc(`01 11 fb ${'00'.repeat(251)}`));
  expect(frames).toEqual([254]);
});

describe.each(['dedicated', 'shared', 'per-request'])('%s', (connection) => {
  test('a reply that comes in two reads is whole', async () => {
    const { bridge, reads, say, client } = await start({ connection });
    const reply = client.request(hex(READ));
    expect(await reads.next()).toEqual(hex(`${READ} 840a`));
    say(hex('01 03 02 00'));
    await bridge.hasRead(4);
    say(hex('64 b9 af'));
    expect(await asHex(reply)).toBe('0103020064');
  });

  test("another unit's reply reaches nobody, and the error says whose it was", async () => {
    const { reads, say, client } = await start({ connection });
    const messages = heard(client);
    const error = failure(client.request(hex(READ)));
    await reads.next();
    say(withCrc('07 03 02 0064'));
    expect(await error).toMatchObject({ code: 'BAD_FRAME', message: expect.stringContaining('from unit 7') });
    expect(messages.items).toEqual([]);
  });

  test('a broadcast is one-way', async () => {
    const { reads, client } = await start({ connection });
    const broadcast = '00 06 0001 0003';
    expect((await failure(client.request(hex(broadcast)))).message).toMatch(/use send\(\)/);
    await client.send(hex(broadcast));
    expect(await reads.next()).toEqual(withCrc(broadcast));
  });
});

test('the request after a broadcast waits for the turnaround', async () => {
  const clock = new FakeClock();
  const { bridge, reads, client } = await start({ connection: 'shared' }, { clock });
  client.send(hex('00 06 0001 0003'));
  client.request(hex(READ)).catch(() => {});
  expect([await reads.next(), await bridge.metric('queue_depth')]).toEqual([withCrc('00 06 0001 0003'), 1]);
  clock.advance(100);
  expect(await reads.next()).toEqual(withCrc(READ));
});

test('a late reply of the same shape is not given to the next request', async () => {
  const clock = new FakeClock();
  const { gateway, bridge, reads, say, client } = await start(
    { connection: 'shared', timeouts: { reply: '1s' } },
    { clock },
  );
  const first = failure(client.request(hex(READ)));
  await reads.next();
  clock.advance(1000);
  expect((await first).code).toBe('TIMEOUT');
  const second = client.request(hex('01 03 0001 0001'));
  await bridge.events['upstream:open'].reach(2);
  await gateway.sockets.reach(2);
  // A call that is refused at once shows that the bridge has the one before it.
  await failure(client.request(hex('00 03 0000 0001')));
  expect(await bridge.metric('queue_depth')).toBe(1);
  say(withCrc('01 03 02 0001'));
  await bridge.hasRead(7);
  clock.advance(1000);
  await reads.next();
  say(withCrc('01 03 02 0002'));
  expect(await asHex(second)).toBe('0103020002');
});

test("the answer to a dedicated client's send is a message, and one that never comes is not waited for", () => {
  const socket = socketWith(modbusRtuRules);
  for (const request of ['09 03 0000 0001', READ]) socket.send(h(request));
  socket.request(h(READ));
  expect(socket.hear(h('01 03 02 0001'), h('01 03 02 0002'))).toEqual(['message', 'reply']);
});

test('a plain client gets the CRC done too', async () => {
  const gateway = await rawBackend((socket) => socket.pipe(socket));
  const client = await plain((await startRoute(gateway, RTU)).route);
  client.send(hex('01 06 0001 0003'));
  expect(await client.received.next()).toEqual(hex('01 06 0001 0003'));
});

test('over UDP, a datagram is a frame with its CRC, and its size is checked', async () => {
  const gateway = createSocket('udp4');
  onTestFinished(() => void gateway.close());
  const replies = ['01 03 02 0064', '01 03 02 00'];
  gateway.on('message', (request, { port }) => {
    if (request.equals(withCrc(READ))) gateway.send(withCrc(replies.shift()), port, '127.0.0.1');
  });
  await once(gateway.bind(0, '127.0.0.1'), 'listening');
  const { route } = await startRoute({ address: `udp://127.0.0.1:${gateway.address().port}` }, RTU);
  const client = await sdk(route, { codec: 'bytes' });
  expect((await failure(client.request(hex('01 03 00')))).code).toBe('BAD_PAYLOAD');
  expect(await asHex(client.request(hex(READ)))).toBe('0103020064');
  expect((await failure(client.request(hex(READ)))).message).toMatch(/has 4 bytes/);
});

test.each([
  ['says nothing first', RTU, '', READ, '01 03 02 0064'],
  [
    "registers, and has a vendor's function",
    parse(codeBlocks('docs/reference/presets.md', 'yaml').find(({ code }) => code.includes('modems:')).code).routes
      .modems,
    'REG123456',
    '01 41 07',
    '01 41 03 0a0b0c',
  ],
])('a modem that dials in and %s is asked', async (_, route, greeting, request, answer) => {
  const { device, url } = await dialIn(route);
  device.write(greeting);
  const reply = (await sdk(await url(), { codec: 'bytes' })).request(hex(request));
  expect(await device.received.next()).toEqual(withCrc(request));
  device.write(withCrc(answer));
  expect(await asHex(reply)).toBe(answer.replaceAll(' ', ''));
});
