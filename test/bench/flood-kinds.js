// Each kind has the options of the route `flood`, what its backend writes over and over, and what its clients do.
import { request } from 'node:http';
import { connect } from 'node:net';
import { ENTRANCES, frame, record } from '../support/raw-clients.js';

const repeated = (unit, size = 65_536) =>
  Buffer.concat(Array(Math.ceil(size / unit.length)).fill(Buffer.from(unit, 'latin1')));
const EMPTY_LINES = repeated('\n');
const SHARED = { connection: 'shared', replies: 'none' };

/** As fast as the socket takes it, until the process ends. */
export function writeAgain(socket, bytes) {
  const write = (error) => error || socket.write(bytes, () => setImmediate(write, socket.destroyed));
  socket.on('error', () => {}).resume();
  write();
}

const clients =
  (count, entrance, bytes) =>
  async ({ url }) => {
    const sockets = [];
    while (sockets.length < count) sockets.push((await ENTRANCES[entrance](url, 'flood')).resume());
    return () => bytes && sockets.map((socket) => writeAgain(socket, bytes));
  };

const devices =
  (count) =>
  async ({ devicePort }) =>
  () => {
    for (let index = 0; index < count; index++) writeAgain(connect(devicePort, '127.0.0.1'), EMPTY_LINES);
  };

async function polling({ url }) {
  const base = `${url}/socket.io/?EIO=4&transport=polling`;
  const { sid } = JSON.parse((await (await fetch(base)).text()).slice(1));
  const ask = (method, body) =>
    new Promise((resolve) => {
      request(`${base}&sid=${sid}`, { method }, (response) =>
        response.resume().on('end', () => resolve(response.statusCode === 200)),
      )
        .on('error', () => resolve(false))
        .end(body);
    });
  await ask('POST', '40/flood,');
  await ask('GET');
  const events = Array(300_000).fill('42/flood,["send",""]').join('\x1e');
  const keepAsking = async (...question) => {
    while (await ask(...question));
  };
  return () => Promise.all([keepAsking('GET'), keepAsking('POST', events)]);
}

const calls = (type) => frame(2, Buffer.concat(Array.from({ length: 80_000 }, (_, index) => record(type, index + 1))));

export const FLOODS = {
  none: { route: {}, start: clients(0) },
  'a backend: empty lines to one page': { route: {}, says: EMPTY_LINES, start: clients(1, 'plain') },
  'the same over TLS': { route: {}, tls: true, says: EMPTY_LINES, start: clients(1, 'plain') },
  '200 backends, each to its own page': { route: {}, says: EMPTY_LINES, start: clients(200, 'plain') },
  'a backend: empty lines to 2,000 SDK pages': { route: SHARED, says: EMPTY_LINES, start: clients(2000, 'records') },
  'a backend: bad text to 200 SDK pages': {
    route: { ...SHARED, charset: 'utf-8' },
    says: repeated('\xff\n'),
    start: clients(200, 'records'),
  },
  'a backend: empty lines to 200 Socket.IO pages': {
    route: SHARED,
    says: EMPTY_LINES,
    start: clients(200, 'socketIo'),
  },
  'a backend: lines that the bridge acknowledges, to 200 SDK pages': {
    route: { ...SHARED, answers: [{ when: '^(.*)', send: 'ACK $1', deliver: true }] },
    says: EMPTY_LINES,
    start: clients(200, 'records'),
  },
  'a backend: lines with a CRC-32': {
    route: { checksum: { algorithm: 'crc-32', encoding: 'hex' } },
    says: repeated('00000000\n'),
    start: clients(1, 'plain'),
  },
  'a backend: events of an api, and lines that fit none, to 200 SDK pages': {
    route: { connection: 'shared', api: { events: { weight: 'W {weight:number}' } } },
    says: repeated('W 1\nW x\n'),
    start: clients(200, 'records'),
  },
  'a client of an api: 4 MB of brackets in each request': {
    route: { api: { operations: { show: { request: 'D {text}', reply: 'OK' } } } },
    start: clients(1, 'records', frame(2, record(0x02, 1, 0, Buffer.from('['.repeat(2e6) + ']'.repeat(2e6))))),
  },
  '20 telnet backends: options': {
    route: {},
    scheme: 'telnet',
    says: repeated('\xff\xfd\x06'),
    start: clients(20, 'plain'),
  },
  '1,000 devices dial in with empty lines': { route: { accept: 'tcp://127.0.0.1:0' }, start: devices(1000) },
  'a plain client: empty messages': { route: {}, start: clients(1, 'plain', repeated(frame(2, ''))) },
  '200 of them on a shared socket': { route: SHARED, start: clients(200, 'plain', repeated(frame(2, ''))) },
  '200 clients: pings': { route: {}, start: clients(200, 'plain', repeated(frame(9, ''))) },
  '2,000 clients: pings, all at once': { route: {}, start: clients(2000, 'plain', repeated(frame(9, ''))) },
  '20 clients: 80,000 refused calls in each message': { route: SHARED, start: clients(20, 'records', calls(0x02)) },
  '20 Socket.IO clients: empty events': {
    route: SHARED,
    start: clients(20, 'socketIo', repeated(frame(1, '42/flood,["send",""]'))),
  },
  'Socket.IO by polling: 300,000 events in each POST': { route: SHARED, start: polling },
};
