import { readError } from '../../shared/error-records.js';
import type { FramegateError } from '../../shared/errors.js';
import * as v1 from '../../shared/protocol.js';
import type { ClientInfo } from '../model/connections.js';
import type { ClusterConnection } from './cluster-connection.js';

export interface SubscriberCallbacks {
  onReady?(node: string): void;
  /** Throwing ends that node's connection. */
  onMessage(node: string, body: Uint8Array): void;
  /** That node's connection has ended, or could not be opened. */
  onLost(node: string, error: FramegateError): void;
}

/** Connects one client to every other bridge, and passes on the messages that they send. */
export class NodeSubscriber {
  readonly #client: ClientInfo;
  readonly #open: (node: string) => Promise<ClusterConnection>;
  readonly #callbacks: SubscriberCallbacks;
  /** By node. A value is undefined while that connection is being opened. */
  readonly #connections = new Map<string, ClusterConnection | undefined>();
  #closed = false;

  constructor(client: ClientInfo, open: (node: string) => Promise<ClusterConnection>, callbacks: SubscriberCallbacks) {
    this.#client = client;
    this.#open = open;
    this.#callbacks = callbacks;
  }

  /** Called with each new list of nodes, which is also when a failed connection is tried again. */
  follow(nodes: readonly string[]): void {
    for (const node of nodes) {
      if (this.#connections.has(node)) continue;
      this.#connections.set(node, undefined);
      this.#open(node).then(
        (connection) => this.#listen(connection),
        (error) => this.#onLost(node, error),
      );
    }
  }

  close(): void {
    this.#closed = true;
    for (const connection of this.#connections.values()) connection?.close();
  }

  #listen(connection: ClusterConnection): void {
    const { node } = connection;
    if (this.#closed) {
      connection.close();
      return;
    }
    let goodbye: FramegateError | undefined;
    this.#connections.set(node, connection);
    connection.start(this.#client, {
      onRecord: (type, _id, value, body) => {
        if (type === v1.READY) this.#callbacks.onReady?.(node);
        else if (type === v1.GOODBYE) goodbye = readError(value, body);
        else if (type === v1.MESSAGE) {
          this.#callbacks.onMessage(node, body);
          connection.send({ type: v1.CREDIT, id: 0, value: body.length + v1.FRAME_COST, body: v1.NO_BYTES });
        }
      },
      onClose: (error) => this.#onLost(node, goodbye ?? error),
    });
  }

  #onLost(node: string, error: FramegateError): void {
    this.#connections.delete(node);
    if (!this.#closed) this.#callbacks.onLost(node, error);
  }
}
