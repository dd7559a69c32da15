// Real TCP servers for the bridge to dial. Each is closed when its test ends.
import { EventEmitter, once as nextEvent } from 'node:events';
import { connect, createServer } from 'node:net';
import { inspect } from 'node:util';
import { onTestFinished } from 'vitest';
import { createFraming } from '../../shared/framing/index.js';
import { once, waitFor } from './waits.js';

export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** A list that a test can wait on. */
export class Log extends EventEmitter {
  items = [];
  #taken = 0;

  add(item) {
    this.items.push(item);
    this.emit('add');
  }

  /** Resolves with all the items, once there are at least `count`. */
  async reach(count) {
    const describe = () => {
      const last = inspect(this.items.slice(-3), { depth: 0, maxStringLength: 60, breakLength: Infinity });
      return `item ${count} of a log that has ${this.items.length}, ending with ${last}`;
    };
    while (this.items.length < count) await waitFor(describe, nextEvent(this, 'add'));
    return this.items;
  }

  async next() {
    const index = this.#taken++;
    return (await this.reach(index + 1))[index];
  }
}

/** `sockets` logs each connection, and `mostOpen` is the most that were open at once. */
export async function rawBackend(onSocket = () => {}, { host = '127.0.0.1', port = 0, ...options } = {}) {
  const open = new Set();
  const backend = { sockets: new Log(), closes: new Log(), open, mostOpen: 0 };
  const server = createServer({ noDelay: true, ...options }, (socket) => {
    open.add(socket);
    backend.mostOpen = Math.max(backend.mostOpen, open.size);
    socket.on('error', () => {});
    socket.on('close', () => {
      open.delete(socket);
      backend.closes.add(socket);
    });
    backend.sockets.add(socket);
    onSocket(socket);
  });
  await once(server.listen({ port, host, backlog: 4096 }), 'listening');
  backend.port = server.address().port;
  backend.address = `${host.includes(':') ? `[${host}]` : host}:${backend.port}`;
  backend.close = async () => {
    for (const socket of open) socket.destroy();
    if (server.listening) await once(server.close(), 'close');
  };
  onTestFinished(backend.close);
  return backend;
}

/** `onFrame(text, reply, socket)` gets each payload as Latin-1 text, which `frames` logs too. It echoes by default. */
export async function framedBackend(
  onFrame = (text, reply) => reply(text),
  { framing = 'crlf', onSocket, ...options } = {},
) {
  const codec = createFraming(framing, { maxFrameSize: 64 * 1024 * 1024 });
  const frames = new Log();
  const backend = await rawBackend((socket) => {
    socket.reply = (...texts) =>
      socket.write(Buffer.concat(texts.map((text) => codec.encode(Buffer.from(text, 'latin1')))));
    const decoder = codec.decoder((payload) => {
      const text = Buffer.from(payload).toString('latin1');
      frames.add(text);
      onFrame(text, socket.reply, socket);
    });
    socket.on('data', (chunk) => decoder.push(chunk));
    onSocket?.(socket);
  }, options);
  return Object.assign(backend, { frames });
}

/** A backend that answers only when the test says so. */
export const silentBackend = (options) => framedBackend(() => {}, options);

/**
 * An address on which nothing listens. One connection is left in TIME_WAIT on it, so that for a minute the kernel gives
 * the port to no other listener that asks for port 0. A test can still bind it by number.
 */
export async function deadAddress() {
  const backend = await rawBackend((socket) => socket.end());
  await Promise.all([once(connect(backend.port, '127.0.0.1').resume(), 'close'), backend.closes.next()]);
  await backend.close();
  return backend.address;
}
