import { readError } from '../../shared/error-records.js';
import type { FramegateError } from '../../shared/errors.js';
import * as v1 from '../../shared/protocol.js';
import type { ClientInfo } from '../model/connections.js';
import type { ClusterConnection } from './cluster-connection.js';

export interface SubscriberCallbacks {
  onReady?(node: string): void;
  /** Throwing ends that node's connection. */
  onMessage(node: string, body: Uint8Array): void;
  /** Its connection has ended, or could not be opened. */
  onLost(node: string, error: FramegateError): void;
}

/** One client that takes messages from every other bridge, heard from each directly. */
export class NodeSubscriber {
  readonly #client: ClientInfo;
  readonly #open: (node: string) => Promise<ClusterConnection>;
  readonly #callbacks: SubscriberCallbacks;
  /** Undefined while it is being opened. */
  readonly #sockets = new Map<string, ClusterConnection | undefined>();
  #closed = false;

  constructor(client: ClientInfo, open: (node: string) => Promise<ClusterConnection>, callbacks: SubscriberCallbacks) {
    this.#client = client;
    this.#open = open;
    this.#callbacks = callbacks;
  }

  /** Called with each new list of nodes, which is also when a failed connection is tried again. */
  follow(nodes: readonly string[]): void {
    for (const node of nodes) {
      if (this.#sockets.has(node)) continue;
      this.#sockets.set(node, undefined);
      this.#open(node).then(
        (socket) => this.#listen(socket),
        (error) => this.#onLost(node, error),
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
    let goodbye: FramegateError | undefined;
    this.#sockets.set(node, socket);
    socket.start(this.#client, {
      onRecord: (type, _id, value, body) => {
        if (type === v1.READY) this.#callbacks.onReady?.(node);
        else if (type === v1.GOODBYE) goodbye = readError(value, body);
        else if (type === v1.MESSAGE) {
          this.#callbacks.onMessage(node, body);
          socket.send({ type: v1.CREDIT, id: 0, value: body.length + v1.FRAME_COST, body: v1.NO_BYTES });
        }
      },
      onClose: (error) => this.#onLost(node, goodbye ?? error),
    });
  }

  #onLost(node: string, error: FramegateError): void {
    this.#sockets.delete(node);
    if (!this.#closed) this.#callbacks.onLost(node, error);
  }
}
