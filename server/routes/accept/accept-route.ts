import { FramegateError } from '../../../shared/errors.js';
import type { Limits } from '../../model/bridge.js';
import type { AcceptConfig } from '../../model/route.js';
import type { Session } from '../../session/session.js';
import { settlesWithin } from '../../util/deadline.js';
import type { Joinable, Route, RouteContext, RouteParams } from '../base/route.js';
import { Device } from './device.js';
import { type AcceptedDevice, DeviceAcceptor } from './device-acceptor.js';
import { BufferBudget, DeviceBuffer } from './device-buffer.js';
import { DeviceFeed } from './device-feed.js';
import { DeviceRegistry, type Presence, THIS_NODE } from './device-registry.js';

export const BUFFER_TTL_MS = 60_000;
/** How long a client waits for an unknown device, in case another bridge is about to announce it. */
const PRESENCE_WAIT_MS = 1000;

/** The other bridges of a cluster, as an accept route needs them. */
export interface ClusterDevices {
  /** Keeps the registry up to date with their devices, until the returned function is called. */
  follow(route: string, registry: DeviceRegistry): () => void;
  findOn(node: string, route: string, params: RouteParams): Promise<Joinable>;
}

interface OfflineDevice {
  readonly presence: Presence;
  readonly buffer: DeviceBuffer;
  readonly cancelExpiry: () => void;
}

/** Devices that dial in, by id. */
export class AcceptRoute implements Route {
  readonly acceptor: DeviceAcceptor;
  readonly #context: RouteContext;
  readonly #accept: AcceptConfig;
  readonly #limits: () => Limits;
  readonly #cluster: ClusterDevices | undefined;
  readonly #registry = new DeviceRegistry().setMaxListeners(0);
  readonly #forPages: DeviceFeed;
  readonly #forNodes = new DeviceFeed(this.#registry, 'nodes');
  readonly #devices = new Map<string, Device>();
  /** Oldest first. */
  readonly #offline = new Map<string, OfflineDevice>();
  readonly #budget = new BufferBudget();
  readonly #stopFollowing: (() => void) | undefined;

  constructor(context: RouteContext, accept: AcceptConfig, limits: () => Limits, cluster: ClusterDevices | undefined) {
    this.#context = context;
    this.#accept = accept;
    this.#limits = limits;
    this.#cluster = cluster;
    this.#forPages = new DeviceFeed(this.#registry, accept.identify ? 'named' : 'unnamed');
    this.acceptor = new DeviceAcceptor(context, accept, limits, (accepted) => this.#onDevice(accepted));
    this.#registry.on('change', (node, presence) => this.#resolveConflict(node, presence));
    this.#stopFollowing = cluster?.follow(context.config.name, this.#registry);
  }

  async find(params: RouteParams): Promise<Joinable> {
    const { device: id, forwarded } = params;
    if (id === undefined) return forwarded ? this.#forNodes : this.#forPages;
    if (this.#cluster && !forwarded && !this.#registry.holders(id).length) await this.#waitForPresence(id);
    const [node = THIS_NODE] = forwarded ? [] : (this.#registry.holders(id)[0] ?? []);
    if (node !== THIS_NODE && this.#cluster) return this.#cluster.findOn(node, this.#context.config.name, params);
    return { join: (session) => this.#join(id, session) };
  }

  close(cause: FramegateError): void {
    this.acceptor.close();
    this.#stopFollowing?.();
    for (const device of this.#devices.values()) device.close(cause);
    for (const id of this.#offline.keys()) this.#expire(id);
  }

  #join(id: string, session: Session): void {
    const device = this.#devices.get(id);
    const offline = this.#offline.get(id);
    if (device) device.join(session);
    else if (offline && !session.client.oneCall) {
      session.onReady();
      offline.buffer.flushTo(session);
      session.close({ error: new FramegateError('UPSTREAM_CLOSED', 'the device has left'), clean: true });
      if (!offline.buffer.count) this.#expire(id);
    } else session.close({ error: new FramegateError('UPSTREAM_UNREACHABLE', 'no device with that id is connected') });
  }

  #onDevice({ pending, device: id, address, certificate, firstFrame }: AcceptedDevice): void {
    const holders = this.#registry.holders(id).map(([, presence]) => presence);
    // `since` must be later than that of any socket that this one replaces, even if this bridge's clock is behind.
    const since = Math.max(Date.now(), ...holders.map((holder) => holder.since + 1));
    const presence: Presence = { device: id, state: 'present', since, address, certificate };
    if (holders.some((holder) => holder.state === 'present' && !this.#mayReplace(presence, holder))) {
      throw new FramegateError('FORBIDDEN', 'its id is in use from another address; set replace: any to allow that');
    }
    this.#devices.get(id)?.abandon(new FramegateError('UPSTREAM_CLOSED', 'the device dialled in again'));
    const buffer = this.#reclaim(id)?.buffer ?? new DeviceBuffer(this.#budget);
    const device = new Device(this.#context, presence, buffer, () => this.#onDeviceLeft(presence, buffer));
    this.#devices.set(id, device);
    this.#budget.devices = this.#devices.size;
    this.#registry.update(THIS_NODE, presence);
    pending.connection.announce(id);
    device.start(pending, firstFrame);
  }

  #mayReplace(newer: Presence, older: Presence): boolean {
    if (this.#accept.replaceAny || newer.address === older.address) return true;
    return newer.certificate !== undefined && newer.certificate === older.certificate;
  }

  /** Another bridge has a device with the same id. Both apply this rule, so one socket remains. */
  #resolveConflict(node: string, theirs: Presence): void {
    const device = this.#devices.get(theirs.device);
    if (node === THIS_NODE || !device || theirs.state !== 'present') return;
    const ours = device.presence;
    const loses = theirs.since >= ours.since ? this.#mayReplace(theirs, ours) : !this.#mayReplace(ours, theirs);
    if (loses)
      queueMicrotask(() =>
        device.abandon(new FramegateError('UPSTREAM_CLOSED', 'the device dialled in to another bridge')),
      );
  }

  #onDeviceLeft(presence: Presence, buffer: DeviceBuffer): void {
    const id = presence.device;
    this.#devices.delete(id);
    this.#budget.devices = this.#devices.size;
    this.#registry.update(THIS_NODE, { ...presence, state: buffer.count ? 'held' : 'gone' });
    if (!buffer.count) return;
    const cancelExpiry = this.#context.clock.after(BUFFER_TTL_MS, () => this.#expire(id));
    this.#offline.set(id, { presence, buffer, cancelExpiry });
    for (const oldest of this.#offline.keys()) {
      if (this.#offline.size <= this.#limits().devices && !this.#budget.spent) break;
      this.#expire(oldest);
    }
  }

  #reclaim(id: string): OfflineDevice | undefined {
    const offline = this.#offline.get(id);
    offline?.cancelExpiry();
    this.#offline.delete(id);
    return offline;
  }

  #expire(id: string): void {
    const offline = this.#reclaim(id);
    if (!offline) return;
    const lost = offline.buffer.count;
    offline.buffer.clear();
    if (lost) this.#context.stats.countDrop('expired', lost, id);
    this.#registry.update(THIS_NODE, { ...offline.presence, state: 'gone' });
  }

  async #waitForPresence(id: string): Promise<void> {
    let onChange = (_node: string, _presence: Presence): void => {};
    const news = new Promise<void>((resolve) => {
      onChange = (_node, { device }) => device === id && resolve();
    });
    this.#registry.on('change', onChange);
    await settlesWithin(PRESENCE_WAIT_MS, news);
    this.#registry.off('change', onChange);
  }
}
