import type { Duplex } from 'node:stream';
import { FramegateError } from '../../../shared/errors.js';
import { redact } from '../../../shared/sensitive.js';
import type { Limits } from '../../model/bridge.js';
import type { ListenerCallbacks } from '../../model/connector.js';
import type { AcceptConfig } from '../../model/route.js';
import { type Endpoint, showEndpoint } from '../../net/addresses.js';
import { ConnectionLimiter } from '../../net/connection-limiter.js';
import { UpstreamConnection } from '../../upstream/connection.js';
import { describeDialError } from '../../upstream/dial-errors.js';
import { runHandshake, runSetupStep } from '../../upstream/handshake.js';
import { PendingConnection } from '../../upstream/pending-connection.js';
import { asBuffer } from '../../util/buffers.js';
import { withDeadline } from '../../util/deadline.js';
import type { RouteContext } from '../base/route.js';

const MAX_ID_LENGTH = 256;

export interface AcceptedDevice {
  readonly pending: PendingConnection;
  readonly device: string;
  readonly address: string;
  readonly certificate: string | undefined;
  readonly firstFrame: Uint8Array | undefined;
}

type OnDevice = (accepted: AcceptedDevice) => void;
type Identify = (frame: Uint8Array) => unknown;

function asDeviceId(found: unknown): string | undefined {
  const device = found instanceof Uint8Array ? asBuffer(found).toString('latin1') : String(found ?? '');
  return found !== false && device.length <= MAX_ID_LENGTH ? device : undefined;
}

/** Takes a device from its first packet to a connection with an id: address, limits, TLS, handshake, identity. */
export class DeviceAcceptor implements ListenerCallbacks {
  readonly #context: RouteContext;
  readonly #accept: AcceptConfig;
  readonly #limits: () => Limits;
  readonly #onDevice: OnDevice;
  readonly #limiter = new ConnectionLimiter();
  readonly #unidentified = new Set<Duplex>();
  #closed = false;

  /** `onDevice` throws to refuse the device. */
  constructor(context: RouteContext, accept: AcceptConfig, limits: () => Limits, onDevice: OnDevice) {
    this.#context = context;
    this.#accept = accept;
    this.#limits = limits;
    this.#onDevice = onDevice;
  }

  onSocket(socket: Duplex, remote: Endpoint): void {
    const { config, stats } = this.#context;
    const id = stats.telemetry.newId('socket');
    this.#unidentified.add(socket);
    this.#acceptDevice(socket, remote, id)
      .catch((thrown) => {
        socket.destroy();
        if (this.#closed) return;
        const cause =
          thrown instanceof FramegateError
            ? thrown
            : new FramegateError('UNAUTHORIZED', describeDialError(thrown, config));
        stats.countError(cause.code);
        stats.telemetry.emit('upstream:error', { route: config.name, id, address: showEndpoint(remote), cause });
        const refusal = `the device at ${showEndpoint(remote)} was refused: ${redact(cause).message}`;
        stats.tap?.reportFailedSocket(id, undefined, new FramegateError(cause.code, refusal));
      })
      .finally(() => this.#unidentified.delete(socket));
  }

  onOverflow(remote: Endpoint): void {
    this.#context.stats.countDrop('overflow', 1, showEndpoint(remote));
  }

  close(): void {
    this.#closed = true;
    for (const socket of this.#unidentified) socket.destroy();
  }

  async #acceptDevice(raw: Duplex, remote: Endpoint, id: string): Promise<void> {
    const { config, clock } = this.#context;
    const deadline = { clock, limit: config.timeouts.connect };
    const refuseIfClosed = (): void => {
      if (this.#closed) throw new FramegateError('CLOSED', 'the route is closed');
    };
    refuseIfClosed();
    this.#acquireSlot(raw, remote);
    const { identify, address } = this.#accept;
    const { accept } = address.connector;
    const late = `the ${address.connector.scheme.toUpperCase()} handshake outlasted timeouts.connect`;
    const error = (): Error => new FramegateError('TIMEOUT', late);
    const { socket, certificate } = accept
      ? await withDeadline({ ...deadline, error }, () => accept(raw, config.tls))
      : { socket: raw };
    const info = { id, ...remote, address: remote.host, shown: showEndpoint(remote), certificate };
    const pending = new PendingConnection(new UpstreamConnection(socket, this.#context, info));
    await runHandshake(pending);
    const [device, firstFrame] =
      typeof identify === 'function'
        ? await runSetupStep(pending, 'identify', deadline, () => this.#identify(pending, identify))
        : [identify ? info.address : info.shown];
    refuseIfClosed();
    this.#onDevice({
      pending,
      device,
      address: remote.host,
      certificate: pending.connection.info.certificate,
      firstFrame,
    });
  }

  #acquireSlot(socket: Duplex, { host }: Endpoint): void {
    if (this.#accept.from && !this.#accept.from(host)) {
      throw new FramegateError('FORBIDDEN', `${host} is not in the route's from list`);
    }
    const { devices, clientsPerAddress } = this.#limits();
    const slot = this.#limiter.acquire(host, devices, clientsPerAddress);
    if (typeof slot === 'function') socket.once('close', slot);
    else {
      const limit =
        slot.reason === 'clients' ? `limits.devices (${devices})` : `limits.clientsPerAddress (${clientsPerAddress})`;
      throw new FramegateError('OVERLOADED', `too many devices are connected; raise ${limit}`);
    }
  }

  /** Returns the id, and the frame that held it. If the handshake consumed that frame, clients do not get it. */
  async #identify(pending: PendingConnection, identify: Identify): Promise<[string, Uint8Array?]> {
    const taken = pending.first;
    for (;;) {
      const frame = taken ?? (await pending.next());
      const isIgnored = !taken && this.#context.config.replies.ignore?.(frame);
      const device = isIgnored ? undefined : asDeviceId(identify(frame));
      if (device) return [device, taken ? undefined : frame];
      if (taken || !(pending.answer(frame) || isIgnored)) {
        throw new FramegateError('BAD_FRAME', `the first frame holds no id of 1 to ${MAX_ID_LENGTH} characters`);
      }
    }
  }
}
