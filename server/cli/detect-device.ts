import { connect } from 'node:net';
import { concatBytes } from '../../shared/bytes.js';
import { FramegateError } from '../../shared/errors.js';
import type { Endpoint } from '../net/addresses.js';

export interface ProbeResult {
  readonly bytes: Uint8Array;
  /** It was the device that ended it. */
  readonly closed: boolean;
}

const MAX_BYTES = 1024 * 1024;
const CONNECT_TIMEOUT_MS = 5000;
/** Some devices drop a request that arrives while they are answering the one before. */
const PAUSE_BETWEEN_SENDS_MS = 200;

/** Writes `sends` and nothing else, and returns what comes until the device closes or `waitMs` after the last. */
export function probeDevice(address: Endpoint, sends: readonly Uint8Array[], waitMs: number): Promise<ProbeResult> {
  return new Promise((resolve, reject) => {
    const chunks: Uint8Array[] = [];
    let size = 0;
    let isConnected = false;
    const socket = connect({ ...address, noDelay: true, autoSelectFamily: true });
    const tooSlow = new Error(`no answer in ${CONNECT_TIMEOUT_MS} ms`);
    let timer = setTimeout(() => socket.destroy(tooSlow), CONNECT_TIMEOUT_MS);

    const sendFrom = (index: number): void => {
      const bytes = sends[index];
      if (bytes) socket.write(bytes);
      const isLast = index + 1 >= sends.length;
      timer = isLast
        ? setTimeout(() => socket.destroy(), waitMs)
        : setTimeout(sendFrom, PAUSE_BETWEEN_SENDS_MS, index + 1);
    };
    socket.on('connect', () => {
      isConnected = true;
      clearTimeout(timer);
      sendFrom(0);
    });
    socket.on('data', (chunk) => {
      chunks.push(chunk);
      size += chunk.length;
      if (size >= MAX_BYTES) socket.destroy();
    });
    socket.on('error', (error: NodeJS.ErrnoException) => {
      // What came before a reset is still worth a look.
      if (size > 0) return;
      const where = `${address.host} port ${address.port}`;
      const cause = error.code ?? error.message;
      reject(
        isConnected
          ? new FramegateError('UPSTREAM_CLOSED', `${where} dropped the connection before sending anything: ${cause}`)
          : new FramegateError('UPSTREAM_UNREACHABLE', `cannot connect to ${where}: ${cause}`, 'not-sent'),
      );
    });
    socket.on('close', () => {
      clearTimeout(timer);
      resolve({ bytes: concatBytes(chunks).subarray(0, MAX_BYTES), closed: socket.readableEnded });
    });
  });
}
