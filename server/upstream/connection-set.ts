import type { CloseReason } from '../util/errors.js';

interface Member {
  shortenLinger(): void;
  destroy(reason: CloseReason): void;
  whenClosed(): Promise<void>;
}

/** The connections of a route, or of a part of one, whose sockets are not closed yet. */
export class ConnectionSet {
  readonly #connections = new Set<Member>();
  readonly #parent: ConnectionSet | undefined;

  constructor(parent?: ConnectionSet) {
    this.#parent = parent;
  }

  /** A set whose connections belong to this one too. */
  createChild(): ConnectionSet {
    return new ConnectionSet(this);
  }

  has(connection: Member): boolean {
    return this.#connections.has(connection);
  }

  add(connection: Member): void {
    this.#connections.add(connection);
    this.#parent?.add(connection);
  }

  delete(connection: Member): void {
    this.#connections.delete(connection);
    this.#parent?.delete(connection);
  }

  shortenLinger(): void {
    for (const connection of this.#connections) connection.shortenLinger();
  }

  destroy(reason: CloseReason): void {
    for (const connection of this.#connections) connection.destroy(reason);
  }

  async whenEmpty(): Promise<void> {
    while (this.#connections.size)
      await Promise.all([...this.#connections].map((connection) => connection.whenClosed()));
  }
}
