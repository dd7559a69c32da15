// The load: prebuilt WebSocket frames on raw sockets, and a new one for each that returns.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import net from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import tls from 'node:tls';
import { connect } from '../../dist/client-node.js';

// Not zeros, which `ws` would skip.
const MASK = Buffer.from([0x37, 0xfa, 0x21, 0x3d]);
const readBuffer = Buffer.allocUnsafe(256 * 1024);

export function clientFrame(payload) {
  const size = payload.length;
  const header = size < 126 ? [0x82, 0x80 | size] : [0x82, 0xfe, size >> 8, size & 0xff];
  return Buffer.concat([Buffer.from(header), MASK, payload.map((byte, index) => byte ^ MASK[index % 4])]);
}

/** Counts the payload bytes of the data frames in a server's stream. */
function payloadCounter() {
  let remaining = 0;
  let counts = true;
  let header = [];
  return (chunk, length) => {
    let bytes = 0;
    for (let at = 0; at < length; ) {
      if (remaining) {
        const taken = Math.min(remaining, length - at);
        if (counts) bytes += taken;
        remaining -= taken;
        at += taken;
        continue;
      }
      header.push(chunk[at++]);
      if (header.length < (header[1] === 126 ? 4 : header[1] === 127 ? 10 : 2)) continue;
      if ((header[0] & 0x0f) === 8)
        throw new Error(`the relay closed a client: ${chunk.toString('latin1', at + 2, length)}`);
      counts = (header[0] & 0x0f) < 8;
      remaining = header.length === 2 ? header[1] : header.slice(2).reduce((value, byte) => value * 256 + byte);
      header = [];
    }
    return bytes;
  };
}

/** `onBytes` is told of each read's payload bytes. With the file `ca`, it speaks TLS. */
export async function openClient(port, { carries, protocol, ca } = {}) {
  const count = carries === 'tcp' ? (_chunk, length) => length : payloadCounter();
  let upgraded = carries === 'tcp';
  const client = { onBytes: () => {} };
  const callback = (length, chunk) => {
    if (upgraded) client.onBytes(count(chunk, length));
    else if (chunk.toString('latin1', 9, 12) !== '101') throw new Error(chunk.toString('latin1', 0, length));
    else upgraded = client.socket.emit('upgraded');
    return true;
  };
  const options = { port, host: '127.0.0.1', onread: { buffer: readBuffer, callback } };
  client.socket = (ca ? tls.connect({ ...options, ca: readFileSync(ca) }) : net.connect(options)).setNoDelay();
  await once(client.socket, ca ? 'secureConnect' : 'connect');
  if (upgraded) return client;
  const headers = [
    'GET /r HTTP/1.1',
    `Host: 127.0.0.1:${port}`,
    'Upgrade: websocket',
    'Connection: Upgrade',
    'Sec-WebSocket-Version: 13',
    `Sec-WebSocket-Key: ${Buffer.alloc(16).toString('base64')}`,
    ...(protocol ? [`Sec-WebSocket-Protocol: ${protocol}`] : []),
  ];
  client.socket.write(`${headers.join('\r\n')}\r\n\r\n`);
  await once(client.socket, 'upgraded');
  return client;
}

export async function openClients(count, port, relay) {
  const clients = [];
  while (clients.length < count) {
    clients.push(
      ...(await Promise.all(
        Array.from({ length: Math.min(50, count - clients.length) }, () => openClient(port, relay)),
      )),
    );
  }
  return clients;
}

export function closeClients(clients) {
  for (const { socket } of clients) socket.on('error', () => {}).destroy();
}

/** Runs until `tally.count` has been watched for `seconds`, after `warmUp` seconds that are not. */
export async function measure(server, tally, { seconds, warmUp }) {
  await delay(warmUp * 1000);
  tally.latencies = [];
  const [count, cpu, start] = [tally.count, server.cpu(), performance.now()];
  await delay(seconds * 1000);
  const done = tally.count - count;
  if (!done) throw new Error('nothing came back');
  const latencies = Float64Array.from(tally.latencies).sort();
  return {
    cpu: (server.cpu() - cpu) / done,
    rate: done / ((performance.now() - start) / 1000),
    p99: latencies[Math.floor(latencies.length * 0.99)],
  };
}

/** A load has a `size`, or else its own `request` and the size of the reply to that. */
export async function roundTrips(server, relay, { clients: clientCount, inFlight, size, request, replySize }, timing) {
  const payload = request ?? Buffer.alloc(relay.carries === 'frames' ? size : size + 4, 'x');
  // A byte relay leaves the length header to the page.
  if (relay.carries !== 'frames') payload.writeUInt32BE(size);
  const frame = clientFrame(payload);
  const frames = Buffer.concat(Array(inFlight).fill(frame));
  const returning = replySize ?? (relay.carries === 'tcp' ? frame.length : payload.length);
  const tally = { count: 0, latencies: [] };
  const clients = await openClients(clientCount, server.port, relay);
  for (const client of clients) {
    const sentAt = new Float64Array(inFlight).fill(performance.now());
    let bytes = 0;
    let oldest = 0;
    client.onBytes = (received) => {
      bytes += received;
      const returned = Math.floor(bytes / returning);
      if (!returned) return;
      bytes %= returning;
      const now = performance.now();
      for (let index = 0; index < returned; index++) {
        tally.latencies.push(now - sentAt[oldest]);
        sentAt[oldest] = now;
        oldest = (oldest + 1) % inFlight;
      }
      tally.count += returned;
      client.socket.write(frames.subarray(0, returned * frame.length));
    };
    client.socket.write(frames);
  }
  return measure(server, tally, timing).finally(() => closeClients(clients));
}

/** Requests by the SDK itself. */
export async function sdkCalls(server, { clients: clientCount, inFlight, payload, codec }, timing) {
  const clients = await Promise.all(
    Array.from({ length: clientCount }, () => connect(`ws://127.0.0.1:${server.port}/r`, { codec })),
  );
  const tally = { count: 0, latencies: [] };
  let running = true;
  const loops = clients.flatMap((client) =>
    Array.from({ length: inFlight }, async () => {
      for (; running; tally.count++) await client.request(payload);
    }),
  );
  const result = await measure(server, tally, timing);
  running = false;
  await Promise.all(loops);
  await Promise.all(clients.map((client) => client.close()));
  return result;
}

/** One POST after another, on each of the clients' connections. The reply must repeat the payload. */
export async function httpCalls(server, { clients: clientCount, payload }, timing) {
  const request = `POST /r HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: ${payload.length}\r\n\r\n${payload}`;
  const tally = { count: 0, latencies: [] };
  const clients = Array.from({ length: clientCount }, () => {
    const socket = net.connect({ port: server.port, host: '127.0.0.1', noDelay: true }).setEncoding('latin1');
    let response = '';
    socket.on('data', (text) => {
      response += text;
      if (!response.startsWith('HTTP/1.1 200')) throw new Error(response);
      if (!response.endsWith(payload)) return;
      response = '';
      tally.count++;
      socket.write(request);
    });
    socket.write(request);
    return { socket };
  });
  return measure(server, tally, timing).finally(() => closeClients(clients));
}
