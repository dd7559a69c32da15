import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { AdmissionController } from '../access/admission.js';
import { pathBelow, pathOf } from '../access/requests.js';
import { checkFileLimit } from '../net/file-limit.js';
import { rejectUpgrade } from '../net/http-errors.js';
import { ignoreError } from '../net/sockets.js';
import type { TransportRouter } from '../transports/transport-router.js';
import { declineUpgrade } from './decline-upgrade.js';

interface Mount {
  /** Unless it is set, the `path` option, which a reload may change. */
  readonly prefix?: string;
  /** The server is the bridge's own, and has no app. */
  readonly standalone?: boolean;
  readonly transports: TransportRouter;
  readonly admissions: AdmissionController;
}

/** A mount, and the part of a request's path that is below it. */
interface Match extends Mount {
  readonly base: string;
  readonly path: string;
}

/** Later releases of Node ask a server whether to treat a request as an upgrade. */
type FilteringServer = Server & { shouldUpgradeCallback?: (request: IncomingMessage) => boolean };

type RequestParts = [IncomingMessage, ServerResponse];

/** Marks a listener as the bridge's, whichever copy of the package added it. */
const OWN_LISTENER = Symbol.for('framegate listener');
/** A listener for `checkContinue`. With none, Node sends `100 Continue` before the request has been checked. */
const holdContinue = Object.assign(() => {}, { [OWN_LISTENER]: true });

const HAS_BODY = { status: 400, reason: 'malformed', message: 'a WebSocket upgrade cannot have a body' } as const;

/**
 * Wraps a server's `emit`, to see requests before its listeners do. Adding a listener is not enough: every listener
 * sees every upgrade, and those of `ws` and Socket.IO end the upgrades that are not for them.
 */
class UpgradeRouter {
  static readonly #byServer = new WeakMap<Server, UpgradeRouter>();
  readonly #server: Server;
  readonly #restore: () => void;
  /** Node reports upgrades only to a server that has a listener for them. */
  readonly #onUnclaimed = (request: IncomingMessage, socket: Socket, head: Buffer): void => {
    if (!this.#appTakesUpgrades) declineUpgrade(this.#server, request, socket.on('error', ignoreError), head);
  };
  #mounts: Mount[] = [];

  static of(server: Server): UpgradeRouter {
    return UpgradeRouter.#byServer.get(server) ?? new UpgradeRouter(server);
  }

  private constructor(server: Server) {
    this.#server = server;
    const { emit } = server;
    const intercept = (event: string, ...parts: unknown[]): boolean =>
      (event === 'upgrade' && this.#takeUpgrade(...(parts as [IncomingMessage, Socket, Buffer]))) ||
      (event === 'request' && this.#takeRequest(...(parts as RequestParts), false)) ||
      (event === 'checkContinue' && this.#takeContinue(...(parts as RequestParts))) ||
      Reflect.apply(emit, server, [event, ...parts]);
    server.emit = intercept;
    server.on('upgrade', this.#onUnclaimed).on('checkContinue', holdContinue).on('connection', checkFileLimit);
    const restoreFilter = this.#filterUpgrades(server);
    UpgradeRouter.#byServer.set(server, this);
    this.#restore = () => {
      if (server.emit === intercept) server.emit = emit;
      server.off('upgrade', this.#onUnclaimed).off('checkContinue', holdContinue).off('connection', checkFileLimit);
      restoreFilter?.();
      UpgradeRouter.#byServer.delete(server);
    };
  }

  add(mount: Mount): () => void {
    this.#mounts = [...this.#mounts, mount];
    return () => {
      this.#mounts = this.#mounts.filter((other) => other !== mount);
      if (!this.#mounts.length) this.#restore();
    };
  }

  get #appTakesUpgrades(): boolean {
    return this.#server.listeners('upgrade').some((listener) => listener !== this.#onUnclaimed);
  }

  /**
   * On a Node with `shouldUpgradeCallback`, a request that neither the bridge nor the app would upgrade stays an
   * ordinary request. Returns the function that undoes this.
   */
  #filterUpgrades(server: FilteringServer): (() => void) | undefined {
    const appFilter = server.shouldUpgradeCallback;
    if (!appFilter) return undefined;
    const filter = (request: IncomingMessage): boolean =>
      !!this.#findUpgrade(request) || (this.#appTakesUpgrades && appFilter.call(server, request));
    server.shouldUpgradeCallback = filter;
    return () => {
      if (server.shouldUpgradeCallback === filter) server.shouldUpgradeCallback = appFilter;
    };
  }

  /** The longest base wins. */
  #find(request: IncomingMessage): Match | undefined {
    let found: Match | undefined;
    for (const mount of this.#mounts) {
      const base = mount.prefix ?? mount.admissions.config.path;
      const path = pathBelow(base, pathOf(request));
      if (path !== undefined && (!found || base.length > found.base.length)) found = { ...mount, base, path };
    }
    return found;
  }

  #findUpgrade(request: IncomingMessage): Match | undefined {
    const found = request.headers.upgrade?.toLowerCase() === 'websocket' ? this.#find(request) : undefined;
    // Mounted at the root, the bridge sees the app's own WebSocket paths too, so it takes only those that it serves.
    return found?.base === '' && this.#appTakesUpgrades && !found.transports.serves(found.path) ? undefined : found;
  }

  #takeUpgrade(request: IncomingMessage, socket: Socket, head: Buffer): boolean {
    const found = this.#findUpgrade(request);
    if (!found) return false;
    // The HTTP server has let go of the socket, and a reset with no listener would end the process.
    socket.on('error', ignoreError);
    // While a body is still to come, Node 26 gives a stream in the socket's place, with no byte counts to set limits by.
    if (socket !== request.socket) rejectUpgrade(socket, found.admissions.reject(request, HAS_BODY));
    else found.transports.upgrade(request, socket, head, found.path);
    return true;
  }

  /** If neither a transport nor the app handles `Expect: 100-continue`, this does what Node does by default. */
  #takeContinue(request: IncomingMessage, response: ServerResponse): boolean {
    if (this.#takeRequest(request, response, true)) return true;
    if (this.#server.listeners('checkContinue').some((listener) => !(OWN_LISTENER in listener))) return false;
    response.writeContinue();
    this.#server.emit('request', request, response);
    return true;
  }

  #takeRequest(request: IncomingMessage, response: ServerResponse, awaitsContinue: boolean): boolean {
    const found = this.#find(request);
    if (!found) return false;
    const { path, standalone = false } = found;
    return found.transports.request(request, response, { path, standalone, awaitsContinue });
  }
}

/** In the form of the `path` option. */
export function toPrefix(path: string): string {
  return `/${path}/`.replace(/\/+/g, '/').slice(0, -1);
}

/** Takes what a server gets for the transports, and leaves the rest alone. Returns the function that undoes it. */
export function mount(server: Server, settings: Mount): () => void {
  return UpgradeRouter.of(server).add(settings);
}
