import { execFileSync } from 'node:child_process';
import { connect } from 'node:net';
import { expect, test } from 'vitest';
import { connection, LINKS, pcap, pcapng, read, sentBy } from '../shared/detect/packets.js';
import { TURNS } from '../shared/detect/samples.js';
import { rawBackend } from '../support/backends.js';
import { once } from '../support/waits.js';
import { freePort, startProcess } from './servers.js';
import { startTcpdump } from './tcpdump.js';

/** With a reply that takes several segments, even on loopback. */
const LONG_TURNS = [
  ...TURNS,
  ['client', 'DUMP\n'],
  ['backend', 'row \0\xff 0123456789\n'.repeat(5000)],
  ['client', 'BYE\n'],
];

/** Sends each of `side`'s turns once all that comes before it has arrived. */
function play(socket, side) {
  let [turn, unread] = [0, 0];
  const advance = () => {
    for (; turn < LONG_TURNS.length; turn++) {
      const [from, data] = LONG_TURNS[turn];
      if (from === side) socket.write(data, 'latin1');
      else if (unread >= data.length) unread -= data.length;
      else return;
    }
    socket.end();
  };
  socket.on('data', ({ length }) => {
    unread += length;
    advance();
  });
  advance();
  return socket;
}

function printed(file, ...flags) {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  return execFileSync('tcpdump', ['-n', '-r', '-', ...flags], { input: file, env, stdio: 'pipe', maxBuffer: 2 ** 24 });
}

test.each(['127.0.0.1', '::1'])('tcpdump and socat show the same conversation with %s', async (host) => {
  const backend = await rawBackend((socket) => play(socket, 'backend'), { host });
  const finishCapture = await startTcpdump(backend.port);
  const port = await freePort();
  const socat = await startProcess('socat', [
    '-d',
    '-d',
    '-x',
    `TCP-LISTEN:${port},bind=127.0.0.1`,
    `TCP:${backend.address}`,
  ]);
  await expect.poll(socat.output).toMatch(/listening on/);
  play(connect(port, '127.0.0.1'), 'client');
  await once(socat, 'close');

  const file = await finishCapture();
  const forms = [
    ['pcap', file],
    ['tcpdump', printed(file, '-X')],
    ['tcpdump', printed(file, '-XX', '-v')],
    ['socat', Buffer.from(socat.output())],
  ];
  for (const [format, content] of forms) {
    const reading = read(content);
    expect(reading).toMatchObject({ format, notes: [], conversations: { length: 1 } });
    const [{ turns, addresses }] = reading.conversations;
    expect(turns.slice(0, TURNS.length)).toEqual(TURNS);
    for (const side of ['client', 'backend']) expect(sentBy(side, turns)).toBe(sentBy(side, LONG_TURNS));
    expect(addresses?.backend).toBe(format === 'socat' ? undefined : backend.address);
  }
});

test.each(Object.entries(LINKS))(
  "tcpdump understands the core tests' files of %s, and its dump of them is read",
  (_, link) => {
    const segments = [...connection(TURNS), ...connection(TURNS, { version: 6 })];
    const files = [
      ['-X', pcap(segments, { link, nano: true, little: link[0] === 0 })],
      ['-XX', pcapng(segments, { interfaces: [{ link, resolution: 0x80 | 10 }] })],
    ];
    for (const [flag, file] of files) {
      const dump = printed(file, flag);
      expect(String(dump).match(/4001.* Flags \[P\.\].* length 54$/gm)).toHaveLength(2);
      expect(read(dump).conversations).toMatchObject([{ turns: TURNS }, { turns: TURNS }]);
    }
  },
);
