// What detect makes of both directions. Each route is pasted into a bridge, and tried.
import { connect } from 'node:net';
import { crc32 } from 'node:zlib';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { connection, pcap } from '../../shared/detect/packets.js';
import { deadAddress, framedBackend, hex, rawBackend } from '../../support/backends.js';
import { heard, sdk } from '../../support/bridge.js';
import { detect, fileOf, isGuess, paste, runDetect, yamlIn } from '../../support/detect.js';
import { resolved } from '../../support/dialling.js';
import { codeBlock } from '../../support/docs.js';
import { once } from '../../support/waits.js';

const routeIn = (printed) => parse(yamlIn(printed)).routes.device;
const bytes = (text) => hex(text).toString('latin1');
const WORDS = ['ID', 'weight now', 'tare the second pan', 'status of all the pans, please'];
const ADDRESS = '192.0.2.2:4001';

/** A conversation with one exchange for each word. */
const talk = (exchange, more = {}) => ({ turns: WORDS.flatMap(exchange), ...more });
const lines = (word) => [`${word}\r\n`, `re ${word}\r\n`];

/** `turns` are the client's and the backend's, by turns. */
function segmentsOf({ greeting, turns, port = 4001, fromStart = true, closedBy }, index) {
  const sided = turns.map((text, at) => [at % 2 ? 'backend' : 'client', text]);
  const segments = connection(greeting ? [['backend', greeting], ...sided] : sided, { ports: [50_000 + index, port] });
  if (closedBy === 'backend') segments.splice(-3, 1);
  return segments.slice(fromStart ? 0 : 3);
}

const fromCapture = (conversations, ...flags) =>
  detect(fileOf(pcap([conversations].flat().flatMap(segmentsOf))), ...flags);
const framedBy = (route) => (payload) =>
  Buffer.from(resolved({ upstream: ADDRESS, ...route }).framing.encode(Buffer.from(payload, 'latin1'))).toString(
    'latin1',
  );

describe('from a capture', () => {
  const withCrc = (text) => {
    const frame = Buffer.concat([Buffer.of(0xaa, 0x55, text.length), Buffer.from(text), Buffer.alloc(4)]);
    frame.writeUInt32LE(crc32(frame.subarray(0, -4)), frame.length - 4);
    return frame.toString('latin1');
  };
  /** EtherNet/IP: a command, a length, and 20 more bytes of header. */
  const encapsulated = (command, data) =>
    String.fromCharCode(command, 0, data.length, 0) + bytes(`0100a3c1 00000000 ${'00'.repeat(12)}`) + data;
  const encapsulation = [
    [0x65, '01000000', '01000000'],
    [
      0x6f,
      '00000000 0a00 0200 0000 0000 b200 0600 010220012401',
      '00000000 0000 0200 0000 0000 b200 0a00 81000000 01000e003600',
    ],
    [
      0x6f,
      '00000000 0a00 0200 0000 0000 b200 0800 0e03200124013001',
      '00000000 0000 0200 0000 0000 b200 0600 8e000000 0100',
    ],
    [0x04, '', '0100 0001 1400 0100 2001 436f6d6d756e69636174696f6e730000'],
  ].flatMap(([command, ...data]) => data.map((text) => encapsulated(command, bytes(text))));
  const rtu = [
    '01 03 0000 0001',
    '01 03 02 03e8',
    '01 04 0001 0002',
    '01 04 04 03e903ea',
    '01 03 1388 0001',
    '01 83 02',
  ]
    .map(bytes)
    .map(framedBy({ framing: { type: 'gap', ms: 1 }, checksum: { algorithm: 'crc-16/modbus', endian: 'little' } }));
  const starred = { algorithm: 'xor', marker: '*', encoding: 'hex', from: 1 };

  it.each([
    [
      'CR one way and CRLF the other',
      talk((word) => [`${word}\r`, `re ${word}\r\n`]),
      { framing: { send: 'cr', receive: 'crlf' } },
    ],
    ['a greeting', talk(lines, { greeting: '220 ready\r\n' }), { framing: 'crlf', handshake: [{ expect: '^220' }] }],
    ['an echo', talk((word) => [`${word}\r\n`, `${word}\r\nre ${word}\r\n`]), { framing: 'crlf', echo: true }],
    [
      'a prompt',
      talk((word) => [`${word}\r\n`, `${word.split(' ').reverse().join('\r\n')}.\r\nbox> `], {
        greeting: 'Hello\r\nbox> ',
      }),
      {
        framing: { send: 'crlf', receive: { type: 'delimiter', end: '\\r\\nbox> ' } },
        handshake: [{ expect: '^Hello' }],
      },
    ],
    ['Modbus RTU', { turns: rtu }, { preset: 'modbus-rtu' }],
    [
      "EtherNet/IP's length",
      { turns: encapsulation },
      { framing: { type: 'length', size: 2, endian: 'little', offset: 2, adjust: 20 } },
    ],
    [
      'a CRC that covers the header',
      talk((word) => [withCrc(word), withCrc(`re ${word}`)]),
      {
        framing: { type: 'length', size: 1, offset: 2, adjust: 4, verbatim: true },
        checksum: { algorithm: 'crc-32', endian: 'little' },
      },
    ],
    [
      'a sum in hex',
      talk((word) => [`$${word}`, `$re ${word}`].map(framedBy({ checksum: starred }))),
      { framing: 'crlf', checksum: starred },
    ],
    [
      'a connection for each request',
      WORDS.map((word) => ({ turns: lines(word), closedBy: 'backend' })),
      { framing: 'crlf', connection: 'per-request' },
    ],
    [
      'telnet',
      talk((word) => [`${word}\r\0`, `re ${word}\r\n`], { greeting: bytes('fffb03 fffb01') }),
      { upstream: `telnet://${ADDRESS}`, framing: { send: 'cr', receive: 'crlf' } },
    ],
  ])('finds %s, and is sure', async (_, conversations, route) => {
    const printed = await fromCapture(conversations);
    expect([routeIn(printed), isGuess(printed)]).toEqual([{ upstream: ADDRESS, ...route }, false]);
  });

  it("finds EtherNet/IP's length from its replies alone", async () => {
    const printed = await detect(fileOf(encapsulation.filter((_, at) => at % 2).join('')));
    expect(routeIn(printed).framing).toEqual({ type: 'length', size: 2, endian: 'little', offset: 2, adjust: 20 });
  });

  it('finds Modbus RTU from its replies alone, and puts it first among the candidates', async () => {
    const { out } = await detect(fileOf(rtu.filter((_, at) => at % 2).join('')), '--json');
    expect(JSON.parse(out)).toMatchObject({
      candidates: { 0: { framing: 'modbus-rtu', frames: 3 } },
      route: { preset: 'modbus-rtu' },
    });
  });

  it.each([
    ['one exchange', { turns: lines('ID') }, /answered only 1 time/],
    ['a capture that begins late', talk(lines, { fromStart: false }), /Capture a new connection/],
    ['replies of several frames', talk((word) => [`${word}\n`, `ITEM ${word}\nEND\n`]), /replies\.last/],
    ['replies that no bytes end', talk((word) => [`${word}\n`, `re ${word}`]), /No bytes mark the end/],
    [
      'a request with no reply',
      talk((word) => [`BEEP\n${word}\n`, `re ${word}\n`]),
      /replayed.*4 requests got no reply/,
    ],
    [
      'a client that only acknowledges',
      talk((word) => ['\x06', `\x02${word}\x03`], { greeting: '\x02ID\x03' }),
      /only to acknowledge/,
    ],
    ['a switch to TLS', { turns: [...talk(lines).turns, bytes('16 0301 0005 01 000001 03')] }, /starttls/],
  ])('calls the route a guess after %s, and says what to do', async (_, conversation, advice) => {
    const printed = await fromCapture(conversation);
    expect(printed.out.slice(printed.out.indexOf('This route is a guess:'))).toMatch(advice);
    expect(JSON.parse((await fromCapture(conversation, '--json')).out)).toMatchObject({
      guess: true,
      doubts: expect.arrayContaining([expect.stringMatching(advice)]),
      route: routeIn(printed),
    });
  });

  it('prints no password, and no byte that a terminal would act on', async () => {
    const prompt = `\r\n\x1b[1m\x9b\${HOME}'> `;
    const turns = [
      'admin\r\n',
      'Password: ',
      'hunter2\r\n',
      `Hi${prompt}`,
      ...talk((word) => [`${word}\r\n`, `re ${word}${prompt}`]).turns,
    ];
    const printed = await fromCapture({ greeting: 'login: ', turns });
    expect(printed.out).toMatch(/^[ -~\n]+$/);
    expect(printed.out).not.toMatch(/hunter2|68 75 6E|\$\{HOME/);
    expect(routeIn(printed).handshake).toContainEqual({ send: `\${DEVICE_PASSWORD}` });
    expect(printed.out).not.toContain('replayed');
  });

  it.each([
    ['only sends messages', [WORDS.map((word) => `call ${word}\r\n`).join('')]],
    ['has each message acknowledged', WORDS.flatMap((word) => [`call ${word}\r\n`, '\x06'])],
  ])('keeps the login of a backend that then %s', async (_, later) => {
    const turns = ['admin\r\n', 'Password: ', 'hunter2\r\n', ...later];
    const printed = await fromCapture({ greeting: 'login: ', turns });
    expect(routeIn(printed).handshake).toEqual(
      ['USER', 'PASSWORD'].flatMap((name) => [{ wait: '500ms' }, { send: `\${DEVICE_${name}}` }]),
    );
    // The handshake does not take the first message.
    expect(printed.out).toContain('("call ID")');
  });

  it('refuses TLS, and names the command to run', async () => {
    const turns = [bytes('16 0301 0005 01 000001 03'), bytes('16 0303 0002 0200')];
    await expect(fromCapture({ turns })).rejects.toMatchObject({
      code: 'BAD_CONFIG',
      message: expect.stringContaining(`detect tls://${ADDRESS}`),
    });
  });

  describe('of several conversations', () => {
    const several = [talk(lines), talk((word) => [`${word}\n`, `${word.length}\n`], { port: 502 })];

    it('lists them, and calls its choice a guess', async () => {
      const printed = await fromCapture(several);
      expect(printed.out).toMatch(
        /2 conversations.*\n {2}\* \S+ -> 192\.0\.2\.2:4001 .*\n {4}\S+ -> 192\.0\.2\.2:502 /,
      );
      expect([routeIn(printed).upstream, isGuess(printed)]).toEqual([ADDRESS, true]);
      expect(JSON.parse((await fromCapture(several, '--json')).out).conversations).toMatchObject([
        { backend: ADDRESS, used: true },
        { backend: '192.0.2.2:502', used: false },
      ]);
    });

    it('--port picks one', async () => {
      const printed = await fromCapture(several, '--port', '502');
      expect([routeIn(printed), isGuess(printed)]).toEqual([{ upstream: '192.0.2.2:502', framing: 'lf' }, false]);
      await expect(fromCapture(several, '--port', '503')).rejects.toThrow('on port 503');
    });
  });

  it("prints the reader's notes", async () => {
    expect((await detect(fileOf('one\r\ntwo\r\nthree\r\n'), '--port', '1')).out).toContain('--port had no effect');
    expect((await fromCapture(talk(lines, { fromStart: false }))).out).toContain('as the backend is a guess');
  });

  it('with --accept, takes the side that dialled for the device', async () => {
    const printed = await fromCapture(
      talk((word) => [`#${word}\n`, 'ACK\r\n']),
      '--accept',
      '0.0.0.0:5000',
    );
    expect(routeIn(printed)).toEqual({
      accept: '0.0.0.0:5000',
      from: ['192.0.2.1'],
      framing: { send: 'crlf', receive: 'lf' },
      replies: 'none',
    });
  });
});

describe('from a live device', () => {
  const sendEach = (end) => [...WORDS.slice(0, 3).flatMap((word) => ['--send', `${word}${end}`]), '--wait', '1s'];

  /** It takes CR, and answers with CRLF. */
  const startDevice = (onSocket, answer = (text, reply) => reply(`re ${text}`)) =>
    framedBackend(answer, { framing: { send: 'crlf', receive: 'cr' }, onSocket });

  async function tryRoute(device) {
    const printed = await detect(device.address, ...sendEach('\\r'));
    const page = await sdk((await paste(printed)).route);
    const messages = heard(page);
    expect([await page.request('one'), await page.request('two'), messages.items]).toEqual(['re one', 're two', []]);
    return [routeIn(printed), isGuess(printed)];
  }

  // They run together, since each spends a second in waiting.
  it('the pasted route works for one that greets, one that speaks telnet, and one that closes after each reply', async () => {
    const negotiating = await rawBackend(async (socket) => {
      socket.write(hex('fffb03 fffd00'));
      await once(socket, 'data');
      socket.on('data', (chunk) => socket.write(`re ${chunk}\n`));
    });
    const closing = await startDevice(undefined, (text, _, socket) => socket.end(`re ${text}\r\n`));
    const greeting = await startDevice((socket) => socket.reply('READY v2'));
    expect(await Promise.all([greeting, negotiating, closing].map(tryRoute))).toMatchObject([
      [{ handshake: [{ expect: '^READY' }] }, false],
      [{ upstream: `telnet://${negotiating.address}` }, false],
      [{ connection: 'per-request' }, false],
    ]);
    expect(closing.frames.items).toEqual([...WORDS.slice(0, 3), 'one', 'two']);
  });

  it('prints what the docs show', async () => {
    const [command, ...shown] = codeBlock('docs/guides/detect.md', 'console', 'A live device').split('\n');
    const replies = { ID: 'ID 4711', SI: 'S S 12.5 kg', T: 'T A' };
    const { address } = await startDevice(
      (socket) => socket.reply('READY v2'),
      (text, reply) => reply(replies[text]),
    );
    const [documented, ...flags] = command.replaceAll("'", '').split(' ').slice(3);
    const { out } = await detect(address, ...flags, '--wait', '300ms');
    expect(out.replace(address, documented).trim()).toBe(shown.join('\n').trim());
  });

  it('answers no negotiation without --send', async () => {
    const received = [];
    const device = await rawBackend((socket) =>
      socket.on('data', (chunk) => received.push(chunk)).end(hex('fffb03 fffd00')),
    );
    expect((await detect(device.address, '--wait', '1m')).out).toContain('telnet://');
    await device.closes.next();
    expect(received).toEqual([]);
  });
});

describe('--accept', () => {
  function dialIn(address, behave) {
    const [host, port] = address.split(':');
    const socket = connect(Number(port), host).on('error', () => {});
    onTestFinished(() => socket.destroy());
    behave(socket.resume());
  }

  const awaitDevice = (behave, ...flags) =>
    runDetect(
      ['--accept', '127.0.0.1:0', ...flags],
      (text) => text.startsWith('Waiting') && dialIn(/\S+$/.exec(text.trim())[0], behave),
    );

  it('prints a route that takes the device, and its messages', async () => {
    const report = (socket) => socket.write(WORDS.map((word) => `\x02${word}\x03`).join(''));
    const printed = await awaitDevice((socket) => report(socket) && socket.end());
    expect(routeIn(printed)).toEqual({ accept: expect.stringMatching(/^127\.0\.0\.1:[1-9]/), framing: 'stx-etx' });
    const bridge = await paste(printed);
    const joined = heard(await sdk(bridge.route, { codec: 'json' }));
    dialIn(routeIn(printed).accept, report);
    const page = await sdk(`${bridge.route}/${(await joined.next()).device}`);
    expect(await heard(page).reach(4)).toEqual(WORDS);
  });

  it('writes --send to the device, and prints a route that makes requests', async () => {
    const printed = await awaitDevice(
      (socket) => socket.once('data', (chunk) => socket.end(`re ${chunk}`)),
      '--send',
      'ID\\r\\n',
    );
    expect(routeIn(printed)).toMatchObject({ framing: 'crlf', replies: 'order' });
  });

  it('stops reading at 1 MiB', async () => {
    const block = Buffer.alloc(65_536);
    const pour = (socket) => socket.write(block, (error) => error || pour(socket));
    expect((await awaitDevice(pour, '--wait', '1m')).out).toMatch(/^1048576 bytes/);
  });

  it('gives up when no device dials, and frees the port', async () => {
    const address = await deadAddress();
    await expect(detect('--accept', address, '--timeout', '20ms')).rejects.toMatchObject({
      code: 'UPSTREAM_UNREACHABLE',
      message: expect.stringContaining('no device dialled in 20'),
    });
    const taken = await rawBackend(undefined, { port: Number(address.split(':')[1]) });
    await expect(detect('--accept', taken.address)).rejects.toThrow(/cannot listen.*EADDRINUSE/);
  });
});

it('names the flag at fault, before it listens or connects', async () => {
  const backend = await rawBackend();
  for (const [words, message] of [
    [[], /name a FILE/],
    [[backend.address, '--accept', '127.0.0.1:0'], /leave out/],
    [[backend.address, '--port', '1'], /--port picks/],
    [[backend.address, '--timeout', '1s'], /--timeout is for --accept/],
    [[fileOf('a'), '--port', '65536'], /--port must be/],
    [['--accept', 'http://127.0.0.1:0'], /--accept.*not supported/],
    [['--accept', 'tls://127.0.0.1:0'], /cert/],
    [['--accept', '127.0.0.1:0', '--timeout', '1h'], /--timeout must be/],
  ]) {
    await expect(detect(...words)).rejects.toMatchObject({
      code: 'BAD_CONFIG',
      message: expect.stringMatching(message),
    });
  }
  expect(backend.sockets.items).toEqual([]);
});
