import type { Duplex } from 'node:stream';
import { concatBytes } from '../../shared/bytes.js';
import { FramegateError } from '../../shared/errors.js';
import type { Address, RouteTls } from '../model/connector.js';
import { describeSocketError } from '../net/sockets.js';
import { showAddress } from '../upstream/connectors/connector-table.js';
import { systemClock } from '../util/clock.js';
import { withDeadline } from '../util/deadline.js';

export interface Device {
  readonly address: Address;
  readonly tls: RouteTls | undefined;
}

export interface ProbeResult {
  readonly bytes: Uint8Array;
  /** It was the device that ended it. */
  readonly closed: boolean;
}

const MAX_BYTES = 1024 * 1024;
const CONNECT_TIMEOUT_MS = 5000;
/** Some devices drop a request that arrives while they are answering the one before. */
const PAUSE_BETWEEN_SENDS_MS = 200;

async function open({ address, tls }: Device): Promise<Duplex> {
  const error = (): Error => new Error(`no answer in ${CONNECT_TIMEOUT_MS} ms`);
  try {
    // Given a name, Node tries each of its addresses.
    return await withDeadline({ clock: systemClock, limit: CONNECT_TIMEOUT_MS, error }, (signal) =>
      address.connector.connect(address, { ip: address.host, tls, header: undefined, signal }),
    );
  } catch (cause) {
    const text = describeSocketError(cause);
    const remedy = /CERT|SIGNATURE/.test(text) ? '; name its authority with --ca, and its name with --servername' : '';
    const message = `cannot connect to ${showAddress(address)}: ${text}${remedy}`;
    throw new FramegateError('UPSTREAM_UNREACHABLE', message, 'not-sent');
  }
}

/** Writes `sends` and nothing else, and returns what comes until the device closes or `waitMs` after the last. */
export async function probeDevice(device: Device, sends: readonly Uint8Array[], waitMs: number): Promise<ProbeResult> {
  const socket = await open(device);
  return new Promise((resolve, reject) => {
    const chunks: Uint8Array[] = [];
    let size = 0;
    let timer: NodeJS.Timeout | undefined;

    const sendFrom = (index: number): void => {
      const bytes = sends[index];
      if (bytes) socket.write(bytes);
      const isLast = index + 1 >= sends.length;
      timer = isLast
        ? setTimeout(() => socket.destroy(), waitMs)
        : setTimeout(sendFrom, PAUSE_BETWEEN_SENDS_MS, index + 1);
    };
    socket.on('end', () => socket.destroy());
    socket.on('data', (chunk) => {
      chunks.push(chunk);
      size += chunk.length;
      if (size >= MAX_BYTES) socket.destroy();
    });
    socket.on('error', (error) => {
      // What came before a reset is still worth a look.
      if (size > 0) return;
      const what = `${showAddress(device.address)} dropped the connection before sending anything`;
      reject(new FramegateError('UPSTREAM_CLOSED', `${what}: ${describeSocketError(error)}`));
    });
    socket.on('close', () => {
      clearTimeout(timer);
      resolve({ bytes: concatBytes(chunks).subarray(0, MAX_BYTES), closed: socket.readableEnded });
    });
    sendFrom(0);
  });
}
