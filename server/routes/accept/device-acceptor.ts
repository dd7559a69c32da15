import { once } from 'node:events';
import type { Duplex } from 'node:stream';
import { createServer, type TLSSocket } from 'node:tls';
import { FramegateError } from '../../../shared/errors.js';
import type { Limits } from '../../config/bridge-schema.js';
import type { AcceptConfig } from '../../config/resolve-route.js';
import { type Endpoint, showEndpoint } from '../../net/addresses.js';
import { ConnectionLimiter } from '../../net/connection-limiter.js';
import { UpstreamConnection } from '../../upstream/connection.js';
import type { ListenerCallbacks } from '../../upstream/device-listener.js';
import { guarded, runHandshake } from '../../upstream/handshake.js';
import { PendingConnection } from '../../upstream/pending-connection.js';
import { describeSocketError } from '../../upstream/sockets.js';
import { asBuffer } from '../../util/buffers.js';
import { within } from '../../util/clock.js';
import type { RouteContext } from '../base/route.js';

const MAX_ID_LENGTH = 256;

export interface AcceptedDevice {
  readonly pending: PendingConnection;
  readonly device: string;
  readonly address: string;
  readonly certificate: string | undefined;
  readonly firstFrame: Uint8Array | undefined;
}

/** Takes a caller from its first packet to a link with an id: address, limits, TLS, handshake, identity. */
export class DeviceAcceptor implements ListenerCallbacks {
  readonly #context: RouteContext;
  readonly #accept: AcceptConfig;
  readonly #limits: () => Limits;
  readonly #register: (accepted: AcceptedDevice) => void;
  readonly #limiter = new ConnectionLimiter();
  readonly #unnamed = new Set<Duplex>();
  #closed = false;

  /** `register` throws to refuse the device. */
  constructor(
    context: RouteContext,
    accept: AcceptConfig,
    limits: () => Limits,
    register: (accepted: AcceptedDevice) => void,
  ) {
    this.#context = context;
    this.#accept = accept;
    this.#limits = limits;
    this.#register = register;
  }

  arrived(socket: Duplex, remote: Endpoint): void {
    const { config, stats } = this.#context;
    const id = stats.telemetry.newId('socket');
    this.#unnamed.add(socket);
    this.#receive(socket, remote, id)
      .catch((thrown) => {
        socket.destroy();
        if (this.#closed) return;
        const cause =
          thrown instanceof FramegateError ? thrown : new FramegateError('UNAUTHORIZED', describeSocketError(thrown));
        stats.countError(cause.code);
        stats.telemetry.emit('upstream:error', { route: config.name, id, address: showEndpoint(remote), cause });
      })
      .finally(() => this.#unnamed.delete(socket));
  }

  overflowed(remote: Endpoint): void {
    this.#context.stats.dropped('overflow', 1, showEndpoint(remote));
  }

  close(): void {
    this.#closed = true;
    for (const socket of this.#unnamed) socket.destroy();
  }

  async #receive(raw: Duplex, remote: Endpoint, id: string): Promise<void> {
    const { config } = this.#context;
    const refuseIfClosed = (): void => {
      if (this.#closed) throw new FramegateError('CLOSED', 'the route is closed');
    };
    refuseIfClosed();
    this.#slot(raw, remote);
    const secure = this.#accept.address.protocol === 'tls' ? await this.#secure(raw) : undefined;
    const certificate = secure?.getPeerX509Certificate()?.fingerprint256;
    const shown = showEndpoint(remote);
    const connection = new UpstreamConnection(secure ?? raw, this.#context, {
      id,
      ...remote,
      address: remote.host,
      shown,
    });
    const pending = new PendingConnection(connection);
    await runHandshake(pending, config);
    const { identify } = this.#accept;
    const [device, firstFrame] = identify
      ? await guarded(pending, 'identify', config.timeouts.connect, undefined, () => this.#identify(pending, identify))
      : [shown];
    refuseIfClosed();
    this.#register({ pending, device, address: remote.host, certificate, firstFrame });
  }

  #slot(socket: Duplex, { host }: Endpoint): void {
    if (this.#accept.from && !this.#accept.from(host)) {
      throw new FramegateError('FORBIDDEN', `${host} is not in the route's from list`);
    }
    const { devices, clientsPerAddress } = this.#limits();
    const slot = this.#limiter.take(host, devices, clientsPerAddress);
    if (typeof slot === 'function') socket.once('close', slot);
    else {
      const limit =
        slot.reason === 'clients' ? `limits.devices (${devices})` : `limits.clientsPerAddress (${clientsPerAddress})`;
      throw new FramegateError('OVERLOADED', `a device was refused at ${limit}`);
    }
  }

  async #secure(socket: Duplex): Promise<TLSSocket> {
    const { tls, timeouts } = this.#context.config;
    // A server of its own for each caller, so that its events can be about no other.
    const server = createServer({ ...tls, requestCert: !!tls?.ca, rejectUnauthorized: true });
    server.once('tlsClientError', (error) => server.emit('error', error));
    socket.once('close', () => server.emit('error', new Error('it left during the TLS handshake')));
    server.on('error', () => {});
    const secured = once(server, 'secureConnection');
    server.emit('connection', socket);
    if (!(await within(timeouts.connect, secured)))
      throw new FramegateError('TIMEOUT', 'the TLS handshake outlasted timeouts.connect');
    return (await secured)[0];
  }

  /** A frame that the handshake took still names the device, but stays unseen. */
  async #identify(
    pending: PendingConnection,
    identify: (frame: Uint8Array) => unknown,
  ): Promise<[string, Uint8Array?]> {
    const taken = pending.first;
    let frame = taken ?? (await pending.next());
    while (!taken && this.#context.config.replies.ignore?.(frame)) frame = await pending.next();
    const found = identify(frame);
    const device = found instanceof Uint8Array ? asBuffer(found).toString('latin1') : String(found ?? '');
    if (device && found !== false && device.length <= MAX_ID_LENGTH) return [device, taken ? undefined : frame];
    throw new FramegateError('BAD_FRAME', `the first frame holds no id of 1 to ${MAX_ID_LENGTH} characters`);
  }
}
