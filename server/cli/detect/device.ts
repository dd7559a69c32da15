// A socket to a device, dialled or accepted.
import type { Duplex } from 'node:stream';
import { FramegateError } from '../../../shared/errors.js';
import type { Address, DeviceListener, RouteTls } from '../../model/connector.js';
import type { Endpoint } from '../../net/addresses.js';
import { describeSocketError } from '../../net/sockets.js';
import { showAddress } from '../../upstream/connectors/connector-table.js';
import { tcp } from '../../upstream/connectors/tcp.js';
import { telnet } from '../../upstream/connectors/telnet.js';
import { showDuration, systemClock } from '../../util/clock.js';
import { withDeadline } from '../../util/deadline.js';

export interface Device {
  readonly address: Address;
  readonly tls: RouteTls | undefined;
}

export interface DialIn {
  readonly socket: Duplex;
  readonly remote: Endpoint;
}

const CONNECT_TIMEOUT_MS = 5000;
const CONNECT_DEADLINE = {
  clock: systemClock,
  limit: CONNECT_TIMEOUT_MS,
  error: (): Error => new Error(`no answer in ${CONNECT_TIMEOUT_MS} ms`),
};

/** A telnet address is opened as plain TCP, so that the transcriber can record the negotiation. It also answers it. */
const connectorOf = ({ connector }: Address): Address['connector'] => (connector === telnet ? tcp : connector);

function unreachable(message: string): FramegateError {
  return new FramegateError('UPSTREAM_UNREACHABLE', message, 'not-sent');
}

export async function dial({ address, tls }: Device): Promise<Duplex> {
  try {
    // Given a name, Node tries each of its addresses.
    return await withDeadline(CONNECT_DEADLINE, (signal) =>
      connectorOf(address).connect(address, { ip: address.host, tls, header: undefined, signal }),
    );
  } catch (cause) {
    const text = describeSocketError(cause);
    const remedy = /CERT|SIGNATURE/.test(text) ? '; name its authority with --ca, and its name with --servername' : '';
    throw unreachable(`cannot connect to ${showAddress(address)}: ${text}${remedy}`);
  }
}

/** The address must be one that a route's `accept` takes. */
export async function listen({ address }: Device): Promise<DeviceListener> {
  try {
    return (await address.connector.listen?.(address)) as DeviceListener;
  } catch (cause) {
    const remedy = 'name an address of this machine, and stop any bridge that has the port';
    throw unreachable(`cannot listen on ${showAddress(address)}: ${describeSocketError(cause)}; ${remedy}`);
  }
}

/** The first device to dial. The listener turns later ones away. */
export async function acceptOne(listener: DeviceListener, { address, tls }: Device, limit: number): Promise<DialIn> {
  const error = (): Error =>
    unreachable(`no device dialled in ${showDuration(limit)}; check its settings and the firewall, or raise --timeout`);
  const { socket, remote } = await withDeadline(
    { clock: systemClock, limit, error },
    () =>
      new Promise<DialIn>((resolve) => {
        const onSocket = (socket: Duplex, remote: Endpoint): void => {
          listener.callbacks = undefined;
          resolve({ socket, remote });
        };
        listener.callbacks = { onSocket, onOverflow() {} };
      }),
  );
  const { accept } = connectorOf(address);
  try {
    return {
      socket: accept ? (await withDeadline(CONNECT_DEADLINE, () => accept(socket, tls))).socket : socket,
      remote,
    };
  } catch (cause) {
    socket.destroy();
    throw unreachable(`${remote.host} dialled, and its handshake failed: ${describeSocketError(cause)}`);
  }
}
