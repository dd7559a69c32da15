// Opens one socket of each kind to one address.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, isIP, isIPv6, type NetConnectOpts, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { FramegateError } from '../../shared/errors.js';
import type { RouteConfig } from '../config/resolve-route.js';
import type { Address, Endpoint } from '../net/addresses.js';
import { allocFromSlab } from '../util/buffers.js';
import { DatagramStream } from './connectors/datagram-stream.js';

/** The silence after which the kernel starts to probe a peer that may have lost power. */
export const KEEPALIVE_DELAY = 30_000;

/** `allowHalfOpen`: a link decides for itself when its own side ends. */
export const STREAM_OPTIONS = {
  allowHalfOpen: true,
  noDelay: true,
  keepAlive: true,
  keepAliveInitialDelay: KEEPALIVE_DELAY,
};

async function ready<Stream extends Duplex>(socket: Stream, event: string, signal: AbortSignal): Promise<Stream> {
  // An error can come between this wait and the link's own listener.
  socket.on('error', ignore);
  try {
    await once(socket, event, { signal });
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

function ignore(): void {}

/**
 * Each read is copied out before its callback returns, so one buffer serves every socket. A pause takes effect between
 * reads, and a larger one, of empty frames, could take the SDK past its bound on unread messages.
 */
const readMemory = new ArrayBuffer(192 * 1024);
const readBuffer = Buffer.from(readMemory);

/** Node's own way allocates 64 KiB for each read, and takes it through a stream's queue. */
function connectUnbuffered(options: NetConnectOpts): Socket {
  const callback = (length: number): boolean => {
    const chunk = allocFromSlab(length);
    chunk.set(new Uint8Array(readMemory, 0, length));
    socket.emit('data', chunk);
    return true;
  };
  const socket = connect({ ...options, onread: { buffer: readBuffer, callback } });
  return socket;
}

function openDatagrams({ host, port }: Endpoint, signal: AbortSignal): Promise<Duplex> {
  const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
  const stream = new DatagramStream(
    (datagram, done) => socket.send(datagram, done),
    () => socket.close(),
  );
  socket.on('error', (error) => stream.destroy(error));
  socket.on('connect', () => stream.emit('connect'));
  socket.on('message', (datagram) => {
    if (stream.receive(datagram)) return;
    stream.destroy(
      new FramegateError('SLOW_CLIENT', 'datagrams were lost, because the client did not read them in time'),
    );
  });
  socket.connect(port, host);
  return ready(stream, 'connect', signal);
}

/** `ip` is what the address's host resolved to. `header` goes first, outside any TLS. */
export async function openSocket(
  address: Address,
  ip: string,
  route: RouteConfig,
  header: Buffer | undefined,
  signal: AbortSignal,
): Promise<Duplex> {
  if (address.protocol === 'udp') return openDatagrams({ host: ip, port: address.port }, signal);
  const place = address.protocol === 'unix' ? { path: address.path } : { host: ip, port: address.port };
  const open = address.protocol === 'tls' ? connect : connectUnbuffered;
  const socket = await ready(open({ ...place, ...STREAM_OPTIONS }), 'connect', signal);
  if (header) socket.write(header);
  if (address.protocol !== 'tls') return socket;
  const name = route.servername ?? address.host;
  const secure = connectTls({
    socket,
    host: name,
    servername: isIP(name) ? undefined : name,
    secureContext: route.secureContext,
    rejectUnauthorized: true,
  });
  return ready(secure, 'secureConnect', signal);
}

/** A socket error in words, with its code for searching. */
export function describeSocketError(error: unknown): string {
  const { code, message, reason } = error as NodeJS.ErrnoException & { reason?: string };
  const known: Record<string, string> = {
    ECONNREFUSED: 'connection refused',
    ECONNRESET: 'connection reset',
    EPIPE: 'connection reset',
    ETIMEDOUT: 'no answer',
    ENOTFOUND: 'no such host',
    ENOENT: 'no such socket',
    EHOSTUNREACH: 'no route to host',
    ENETUNREACH: 'no route to network',
    EADDRNOTAVAIL: 'address not available',
    EADDRINUSE: 'the port is in use',
    EACCES: 'permission denied',
    EMFILE: 'too many open files, raise ulimit -n',
  };
  return code ? `${known[code] ?? reason ?? message} (${code})` : message;
}
