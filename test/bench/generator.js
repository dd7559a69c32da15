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

export const newTally = () => ({ count: 0, cpu: 0, ms: 0, latencies: [] });

export function summarize({ count, cpu, ms, latencies }) {
  if (!count) throw new Error('nothing came back');
  const sorted = Float64Array.from(latencies).sort();
  return { cpu: cpu / count, rate: count / (ms / 1000), p99: sorted[Math.floor(sorted.length * 0.99)] };
}

/** Watches `counter.count` for `seconds`, after `warmUp` seconds that do not count. */
export async function measure(server, counter, { seconds, warmUp }) {
  await delay(warmUp * 1000);
  const [count, cpu, start] = [counter.count, server.cpu(), performance.now()];
  await delay(seconds * 1000);
  return summarize({
    count: counter.count - count,
    cpu: server.cpu() - cpu,
    ms: performance.now() - start,
    latencies: [],
  });
}

/**
 * Opens the clients of a load, which has a `size`, or else its own `request` and the size of the reply to that.
 * `run(ms)` keeps them busy for that long, and adds to `tally` once every request has returned.
 */
export async function openLoad(server, relay, { clients: clientCount, inFlight, size, request, replySize }) {
  const payload = request ?? Buffer.alloc(relay.carries === 'frames' ? size : size + 4, 'x');
  // A byte relay leaves the length header to the page.
  if (relay.carries !== 'frames') payload.writeUInt32BE(size);
  const frame = clientFrame(payload);
  const frames = Buffer.concat(Array(inFlight).fill(frame));
  const returning = replySize ?? (relay.carries === 'tcp' ? frame.length : payload.length);
  const clients = await openClients(clientCount, server.port, relay);

  function keepBusy(client, until, tally) {
    const sentAt = new Float64Array(inFlight).fill(performance.now());
    let [bytes, oldest, awaited] = [0, 0, inFlight];
    return new Promise((resolve) => {
      client.onBytes = (received) => {
        bytes += received;
        const returned = Math.floor(bytes / returning);
        if (!returned) return;
        bytes %= returning;
        const now = performance.now();
        tally.latencies.push(now - sentAt[oldest]);
        for (let index = 0; index < returned; index++) {
          sentAt[oldest] = now;
          oldest = (oldest + 1) % inFlight;
        }
        tally.count += returned;
        if (now < until) client.socket.write(frames.subarray(0, returned * frame.length));
        else awaited -= returned;
        if (!awaited) resolve();
      };
      client.socket.write(frames);
    });
  }

  return {
    async run(ms, tally = newTally()) {
      const [cpu, start] = [server.cpu(), performance.now()];
      await Promise.all(clients.map((client) => keepBusy(client, start + ms, tally)));
      tally.ms += performance.now() - start;
      tally.cpu += server.cpu() - cpu;
      return tally;
    },
    close: () => closeClients(clients),
  };
}

export async function roundTrips(server, relay, workload, { warmUp, seconds }) {
  const load = await openLoad(server, relay, workload);
  await load.run(warmUp * 1000);
  return summarize(await load.run(seconds * 1000).finally(load.close));
}

/** Requests by the SDK itself. */
export async function sdkCalls(server, { clients: clientCount, inFlight, payload, codec }, timing) {
  const clients = await Promise.all(
    Array.from({ length: clientCount }, () => connect(`ws://127.0.0.1:${server.port}/r`, { codec })),
  );
  const tally = { count: 0 };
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
  const tally = { count: 0 };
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
