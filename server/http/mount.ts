import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { pathOf } from '../access/requests.js';
import { ignoreError } from '../net/sockets.js';
import type { TransportRouter } from '../transports/transport-router.js';
import { declineUpgrade } from './decline-upgrade.js';

interface Mount {
  /** Begins and ends with a slash. */
  readonly base: string;
  readonly transports: TransportRouter;
}

/**
 * Stands in front of a server's listeners. Being one of them is not enough: each sees every upgrade, and `ws` and
 * Socket.IO end those that are not for them.
 */
class UpgradeRouter {
  static readonly #byServer = new WeakMap<Server, UpgradeRouter>();
  readonly #server: Server;
  readonly #restore: () => void;
  /** Longest base first. */
  #mounts: Mount[] = [];

  static of(server: Server): UpgradeRouter {
    return UpgradeRouter.#byServer.get(server) ?? new UpgradeRouter(server);
  }

  private constructor(server: Server) {
    this.#server = server;
    const { emit } = server;
    const intercept = (event: string, ...parts: unknown[]): boolean =>
      (event === 'upgrade' && this.#takeUpgrade(...(parts as [IncomingMessage, Socket, Buffer]))) ||
      (event === 'request' && this.#takeRequest(...(parts as [IncomingMessage, ServerResponse]))) ||
      Reflect.apply(emit, server, [event, ...parts]);
    // Node reports upgrades only to a server that has a listener for them.
    const unclaimed = (request: IncomingMessage, socket: Socket, head: Buffer): void => {
      if (!this.#appTakesUpgrades) declineUpgrade(server, request, socket.on('error', ignoreError), head);
    };
    server.emit = intercept;
    server.on('upgrade', unclaimed);
    UpgradeRouter.#byServer.set(server, this);
    this.#restore = () => {
      if (server.emit === intercept) server.emit = emit;
      server.off('upgrade', unclaimed);
      UpgradeRouter.#byServer.delete(server);
    };
  }

  add(mount: Mount): () => void {
    this.#mounts = [...this.#mounts, mount].sort((a, b) => b.base.length - a.base.length);
    return () => {
      this.#mounts = this.#mounts.filter((other) => other !== mount);
      if (!this.#mounts.length) this.#restore();
    };
  }

  get #appTakesUpgrades(): boolean {
    return this.#server.listenerCount('upgrade') > 1;
  }

  #find(request: IncomingMessage): (Mount & { readonly path: string }) | undefined {
    const path = pathOf(request);
    const mount = this.#mounts.find(({ base }) => `${path}/`.startsWith(base));
    return mount && { ...mount, path: path.slice(mount.base.length - 1) };
  }

  #takeUpgrade(request: IncomingMessage, socket: Socket, head: Buffer): boolean {
    const found = request.headers.upgrade?.toLowerCase() === 'websocket' && this.#find(request);
    if (!found) return false;
    // At the root, every path is below the mount point, the app's own among them.
    if (found.base === '/' && this.#appTakesUpgrades && !found.transports.serves(found.path)) return false;
    // The HTTP server has let go of the socket, and a reset with no listener would end the process.
    socket.on('error', ignoreError);
    found.transports.upgrade(request, socket, head, found.path);
    return true;
  }

  #takeRequest(request: IncomingMessage, response: ServerResponse): boolean {
    const found = this.#find(request);
    return found?.transports.request(request, response, found.path) ?? false;
  }
}

/** Takes a server's WebSocket upgrades under `prefix`, and leaves the rest alone. Returns the function that undoes it. */
export function mount(server: Server, prefix: string, transports: TransportRouter): () => void {
  return UpgradeRouter.of(server).add({ base: `/${prefix}/`.replace(/\/+/g, '/'), transports });
}
