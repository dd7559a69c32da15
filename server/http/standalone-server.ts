import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { createServer as createSecureServer, Server as SecureServer } from 'node:https';
import type { AddressInfo, Socket } from 'node:net';
import type { Router } from 'express';
import { MAX_DELAY_MS } from '../../shared/timers.js';
import { pathBelow, pathOf, remoteOf } from '../access/requests.js';
import type { BridgeConfig } from '../model/bridge.js';
import type { TlsMaterial } from '../model/connector.js';
import { type AddressTest, type Endpoint, plainAddress, showEndpoint } from '../net/addresses.js';
import { ConnectionLimiter } from '../net/connection-limiter.js';
import { describeSocketError, LISTEN_BACKLOG, TCP_OPTIONS } from '../net/sockets.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { createApplication } from './application.js';
import { logServerRefusals } from './server-refusals.js';

/** Sockets beyond the clients' own: HTTP requests, and upgrades that are about to be refused. */
const SPARE_SOCKETS = 1024;

const HTTP_ADVICE = 'a call by POST needs http: true, or --http';

function authorities(ca: Buffer): string[] {
  return (
    String(ca)
      .replace(/\s/g, '')
      .match(/-----BEGIN.*?-----END/g) ?? []
  );
}

/** Whether a client that passed under `before` might not under `after`. Only a new handshake can settle that. */
export function narrowsTrust(before: TlsMaterial | undefined, after: TlsMaterial | undefined): boolean {
  if (!after?.ca) return false;
  const trusted = authorities(after.ca);
  return !before?.ca || authorities(before.ca).some((authority) => !trusted.includes(authority));
}

/** The HTTP server of a bridge that listens by itself. */
export class StandaloneServer {
  readonly server: Server;
  readonly #host: string;
  /** Whether it uses TLS and client certificates. A running server cannot change either. */
  readonly #kind: string;
  readonly #sockets = new Set<Socket>();
  readonly #limiter = new ConnectionLimiter();
  readonly #telemetry: Telemetry;
  #port: number;
  #maxPerAddress = Infinity;
  #isProxy: AddressTest | undefined;
  #config: BridgeConfig;

  constructor({ host, port }: Endpoint, config: BridgeConfig, router: () => Router, telemetry: Telemetry) {
    const { tls, limits } = config;
    const admission = Math.min(Math.ceil(limits.admission), MAX_DELAY_MS);
    const options = { ...TCP_OPTIONS, connectionsCheckingInterval: Math.min(1000, admission) };
    const app = createApplication(router, telemetry, (request) => {
      this.#logMissedClient(request);
      return this.#explainNotFound(request);
    });
    this.server = tls
      ? createSecureServer(
          { ...options, ...tls, requestCert: !!tls.ca, rejectUnauthorized: true, handshakeTimeout: admission },
          app,
        )
      : createServer(options, app);
    this.#telemetry = telemetry;
    this.#config = config;
    this.#host = host;
    this.#port = port;
    this.#kind = StandaloneServer.#kindOf(config);
    this.server.on('connection', (socket: Socket) => this.#count(socket));
    this.server.on(
      'error',
      (error) => this.server.listening && telemetry.logger.error(`cannot accept: ${describeSocketError(error)}`),
    );
    logServerRefusals(this.server, telemetry);
    this.configure(config);
  }

  static #kindOf({ tls }: BridgeConfig): string {
    return `${!!tls} ${!!tls?.ca}`;
  }

  get bound(): Endpoint {
    return { host: this.#host, port: this.#port };
  }

  get url(): string {
    return `${this.server instanceof SecureServer ? 'https' : 'http'}://${showEndpoint(this.bound)}`;
  }

  get idle(): boolean {
    return this.#sockets.size === 0;
  }

  canServe(config: BridgeConfig): boolean {
    return this.#kind === StandaloneServer.#kindOf(config);
  }

  async listen(): Promise<void> {
    try {
      await once(this.server.listen({ ...this.bound, backlog: LISTEN_BACKLOG }), 'listening');
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      const message = `cannot listen on ${showEndpoint(this.bound)}: ${describeSocketError(error)}; choose another with listen or --listen`;
      throw Object.assign(new Error(message), { code });
    }
    this.#port = (this.server.address() as AddressInfo).port;
  }

  configure(config: BridgeConfig): void {
    const { tls, limits, trustProxy, cluster } = config;
    const { server } = this;
    if (tls && server instanceof SecureServer) server.setSecureContext(tls);
    server.headersTimeout = Math.min(Math.ceil(limits.admission), MAX_DELAY_MS);
    server.requestTimeout = Math.max(server.requestTimeout, server.headersTimeout);
    server.maxConnections = 2 * limits.clients + SPARE_SOCKETS;
    // The other bridges of a cluster bring all their clients from one address each.
    this.#maxPerAddress = cluster ? Infinity : 2 * limits.clientsPerAddress + SPARE_SOCKETS / 2;
    this.#isProxy = trustProxy;
    this.#config = config;
  }

  /** Frees the port. Upgraded sockets live on. */
  stopListening(): void {
    if (this.server.listening) this.server.close();
  }

  /** Another server has taken over. A closed server times nothing out, so only upgraded sockets may stay. */
  closeUnlessUpgraded(): void {
    this.stopListening();
    this.server.closeAllConnections();
  }

  destroy(): void {
    this.stopListening();
    this.dropSockets();
  }

  dropSockets(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  /** The text does not depend on whether the route exists, so that it reveals no route names. */
  #explainNotFound(request: IncomingMessage): string {
    const { path, http } = this.#config;
    if (pathBelow(path, pathOf(request)) === undefined)
      return "not found; the URL must begin with the bridge's path option";
    const message = 'not found; routes are reached by WebSocket';
    if (http) return `${message}, or by POST`;
    return request.method === 'POST' ? `${message}; ${HTTP_ADVICE}` : message;
  }

  /** Logs a 404 as a refusal if its path shows that a client was trying to connect. */
  #logMissedClient(request: IncomingMessage): void {
    const { path, routes } = this.#config;
    const below = pathBelow(path, pathOf(request));
    const [, first = ''] = (below ?? pathOf(request)).split('/');
    const route = routes.has(first) ? first : undefined;
    if (!route && first !== 'socket.io') return;
    let message = 'a request for a route is not a WebSocket upgrade; a proxy must pass on Upgrade and Connection';
    if (below === undefined) message = `a client's URL does not begin with the bridge's path, ${path}`;
    else if (!route) message = 'a Socket.IO client needs socketIo: true';
    else if (request.method === 'POST') message = HTTP_ADVICE;
    this.#telemetry.refusal('malformed', { route, address: remoteOf(request, this.#isProxy).host }, message, 'info');
  }

  /** Limits the sockets of one address. Those that never become clients take no slot, so they need their own limit. */
  #count(socket: Socket): void {
    const address = plainAddress(socket.remoteAddress);
    const release = this.#limiter.acquire(address, Infinity, this.#isProxy?.(address) ? Infinity : this.#maxPerAddress);
    if (typeof release !== 'function') {
      const message = `this address has ${this.#maxPerAddress} sockets open, the most that limits.clientsPerAddress allows`;
      this.#telemetry.refusal(release.reason, { address }, message);
      socket.destroy();
      return;
    }
    this.#sockets.add(socket);
    socket.on('close', () => {
      this.#sockets.delete(socket);
      release();
    });
  }
}
