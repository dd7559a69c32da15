import type { ConnectionInfo } from '../model/connections.js';
import type { Address } from '../model/connector.js';
import type { Clock } from '../util/clock.js';

/** After this long, dials begin with the first entry again. */
const AVOID_MS = 30_000;

/** The items from the one after `index`, and round again. With -1, they are as they were. */
function startAfter<Item>(items: readonly Item[], index: number): Item[] {
  return [...items.slice(index + 1), ...items.slice(0, index + 1)];
}

/** A route's upstreams, in the order in which to dial them. One that takes connections and then hangs goes last. */
export class UpstreamList {
  readonly #addresses: readonly Address[];
  readonly #clock: Clock;
  #hung: { readonly socket: ConnectionInfo; readonly until: number } | undefined;

  constructor(addresses: readonly Address[], clock: Clock) {
    this.#addresses = addresses;
    this.#clock = clock;
  }

  onTimeout(socket: ConnectionInfo): void {
    this.#hung = { socket, until: this.#clock.now() + AVOID_MS };
  }

  inOrder(): readonly Address[] {
    const hung = this.#addresses.findIndex((address) => this.#hungAt(address));
    return startAfter(this.#addresses, hung);
  }

  /** Likewise for the IP addresses of one name. */
  ipsInOrder(address: Address, ips: readonly string[]): string[] {
    // Over datagrams, a name's other address may be one on which nothing listens, and no dial would tell.
    const hung = address.connector.datagrams ? undefined : this.#hungAt(address);
    return startAfter(ips, hung ? ips.indexOf(hung.address) : -1);
  }

  #hungAt({ host, port }: Address): ConnectionInfo | undefined {
    if (!this.#hung || this.#hung.until <= this.#clock.now()) return undefined;
    const { socket } = this.#hung;
    return socket.host === host && socket.port === port ? socket : undefined;
  }
}
