import type { DeviceRegistry, Presence } from '../routes/accept/device-registry.js';
import { readJson } from './cluster-connection.js';
import type { SubscriberCallbacks } from './node-subscriber.js';

function readPresence(body: Uint8Array): Presence {
  const presence = readJson<Presence>(body);
  if (typeof presence.device === 'string' && typeof presence.since === 'number') return presence;
  throw new TypeError('the other bridge has no accept route of this name');
}

/** Keeps one accept route's registry up to date with the devices of every other bridge. */
export function presenceListener(registry: DeviceRegistry): SubscriberCallbacks {
  return {
    onMessage: (node, body) => registry.update(node, readPresence(body)),
    onLost: (node) => registry.forget(node),
  };
}
