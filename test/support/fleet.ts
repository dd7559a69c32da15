// A bridge with the `accept` route `r`, and devices that dial in to it.
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { onTestFinished } from 'vitest';
import { createFraming } from '../../shared/framing/index.js';
import { Log } from './backends.js';
import { startBridge } from './bridge.js';
import { described } from './waits.js';

export const BASE = { accept: 'tcp://127.0.0.1:0', charset: 'utf-8', identify: '^ID (.+)' };

export async function fleet(route, options) {
  const bridge = await startBridge({ routes: { r: { ...BASE, ...route } }, ...options });
  const port = Number(bridge.addresses.r.split(':')[1]);
  /** Dials in and says `text`. `lines` logs what it is told. */
  const dialIn = (text, extra = {}) => {
    const socket = (extra.ca || extra.cert ? connectTls : connect)({ port, host: '127.0.0.1', ...extra });
    onTestFinished(() => void socket.destroy());
    const lines = new Log();
    const decoder = createFraming('crlf').decoder((line) => lines.add(Buffer.from(line).toString()));
    socket
      .on('error', () => {})
      .on('data', (chunk) => decoder.push(chunk))
      .write(text);
    return Object.assign(socket, {
      lines,
      gone: described("a device's close", new Promise((resolve) => socket.on('close', resolve))),
    });
  };
  return Object.assign(bridge, {
    route: `${bridge.ws}/r`,
    port,
    dialIn,
    joined: () => bridge.events['upstream:open'].next(),
  });
}
