// The list of an `accept` route's devices. It is a separate entry point, so that the SDK stays small.
import type { Connection } from './types.js';

export interface DeviceEvent {
  readonly event: 'joined' | 'left';
  readonly device: string;
}

export interface DeviceList {
  /** The ids of the devices that are connected now. On a route with no `identify`, also those in `held`. */
  readonly devices: ReadonlySet<string>;
  /** The devices that had left before the list was opened, and whose frames still wait for a client. */
  readonly held: ReadonlySet<string>;
  /** Calls `listener` for each device that is present, and then for each change. Returns a function that stops it. */
  on(listener: (change: DeviceEvent) => void): () => void;
}

/** The URL at which one device of the route at `routeUrl` is reached. */
export function deviceUrl(routeUrl: string | URL, device: string): string {
  return String(routeUrl).replace(/\/?(?=\?|$)/, () => `/${encodeURIComponent(device)}`);
}

/**
 * Follows a connection to an `accept` route, made with `codec: 'json'`. Resolves with the devices that are present.
 * While the connection is down nothing is known, so every device has left, and each joins again after the reconnect.
 */
export async function listDevices(connection: Connection<never, unknown>): Promise<DeviceList> {
  const devices = new Set<string>();
  const listeners = new Set<(change: DeviceEvent) => void>();
  const apply = (change: DeviceEvent): void => {
    if (change.event === 'joined') devices.add(change.device);
    else if (change.event === 'left') devices.delete(change.device);
    else return;
    for (const listener of [...listeners]) listener(change);
  };
  const held = new Set<string>();
  connection.on('message', (message) => {
    const change = message as DeviceEvent & { held?: true };
    held[change.held ? 'add' : 'delete'](change.device);
    apply(change);
  });
  connection.on('state', (state) => {
    if (state === 'open') return;
    held.clear();
    for (const device of [...devices]) apply({ event: 'left', device });
  });
  // The first list came with the connection, and reaches a listener a microtask after it is added.
  await undefined;
  return {
    devices,
    held,
    on(listener) {
      for (const device of devices) listener({ event: 'joined', device });
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
  };
}
