import * as v1 from '../../shared/protocol.js';
import type { ClientInfo } from '../model/connections.js';
import type { DeviceRegistry, Presence } from '../routes/accept/device-registry.js';
import type { ClusterConnection } from './cluster-connection.js';

function readPresence(body: Uint8Array): Presence {
  const presence: Presence = JSON.parse(new TextDecoder().decode(body));
  if (typeof presence.device === 'string' && typeof presence.since === 'number') return presence;
  throw new TypeError('the other bridge has no accept route of this name');
}

/** Keeps one accept route's registry up to date with the devices of every other bridge, heard from each directly. */
export class PresenceSubscriber {
  readonly #registry: DeviceRegistry;
  readonly #client: ClientInfo;
  readonly #open: (node: string) => Promise<ClusterConnection>;
  /** Undefined while it is being opened. */
  readonly #sockets = new Map<string, ClusterConnection | undefined>();
  #closed = false;

  constructor(registry: DeviceRegistry, self: string, open: (node: string) => Promise<ClusterConnection>) {
    const nowhere = { host: '', port: 0 };
    this.#registry = registry;
    this.#client = { id: self, remote: nowhere, local: nowhere, subject: 'cluster', plain: false };
    this.#open = open;
  }

  /** Called with each new list of nodes, which is also when a failed connection is tried again. */
  follow(nodes: readonly string[]): void {
    for (const node of nodes) {
      if (this.#sockets.has(node)) continue;
      this.#sockets.set(node, undefined);
      this.#open(node).then(
        (socket) => this.#listen(socket),
        () => this.#sockets.delete(node),
      );
    }
  }

  close(): void {
    this.#closed = true;
    for (const socket of this.#sockets.values()) socket?.close();
  }

  #listen(socket: ClusterConnection): void {
    const { node } = socket;
    if (this.#closed) {
      socket.close();
      return;
    }
    this.#sockets.set(node, socket);
    socket.start(this.#client, {
      onRecord: (type, _id, _value, body) => {
        if (type === v1.MESSAGE) this.#registry.update(node, readPresence(body));
      },
      onClose: () => {
        this.#sockets.delete(node);
        this.#registry.forget(node);
      },
    });
  }
}
