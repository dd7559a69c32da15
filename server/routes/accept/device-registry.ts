import { EventEmitter } from 'node:events';

/** The key under which this bridge's own devices are listed. */
export const THIS_NODE = '';

export interface Presence {
  readonly device: string;
  /** `held`: its socket is gone, and frames from it still wait for a client. */
  readonly state: 'present' | 'held' | 'gone';
  /** Orders two sockets that claim one id. */
  readonly since: number;
  readonly address: string;
  readonly certificate?: string;
}

/** `event` is set if the device has joined or left the cluster as a whole, and not merely one bridge. */
type Change = [node: string, presence: Presence, event: 'joined' | 'left' | undefined];

/** Which bridge has which device. */
export class DeviceRegistry extends EventEmitter<{ change: Change }> {
  readonly #devices = new Map<string, Map<string, Presence>>();

  update(node: string, presence: Presence): void {
    const { device } = presence;
    const wasPresent = this.#isPresent(device);
    const holders = this.#devices.get(device) ?? new Map<string, Presence>();
    if (presence.state === 'gone') holders.delete(node);
    else holders.set(node, presence);
    if (holders.size) this.#devices.set(device, holders);
    else this.#devices.delete(device);
    const event = wasPresent === this.#isPresent(device) ? undefined : wasPresent ? 'left' : 'joined';
    this.emit('change', node, presence, event);
  }

  /** Removes the devices of a bridge that can no longer be reached. */
  forget(node: string): void {
    for (const presence of this.devicesOn(node)) this.update(node, { ...presence, state: 'gone' });
  }

  /** The bridges that have the device or its buffered frames. Oldest first, which is the order of those frames. */
  holders(device: string): [node: string, presence: Presence][] {
    return [...(this.#devices.get(device) ?? [])].sort(([, a], [, b]) => a.since - b.since);
  }

  devicesOn(node: string): Presence[] {
    return [...this.#devices.values()].flatMap((holders) => holders.get(node) ?? []);
  }

  present(): string[] {
    return [...this.#devices.keys()].filter((device) => this.#isPresent(device));
  }

  /** Whether the device has left, and frames from it still wait for a client. */
  isHeld(device: string): boolean {
    return this.#devices.has(device) && !this.#isPresent(device);
  }

  #isPresent(device: string): boolean {
    return [...(this.#devices.get(device)?.values() ?? [])].some(({ state }) => state === 'present');
  }
}
