import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { AdmissionController } from '../access/admission.js';
import type { NodeAuthenticator } from '../cluster/node-authenticator.js';
import type { BridgeConfig } from '../model/bridge.js';
import type { RequestContext } from '../model/request-context.js';
import type { CloseReason } from '../util/errors.js';
import { HttpAcceptor } from './http/http-acceptor.js';
import { SocketIoAcceptor } from './socket-io/socket-io-acceptor.js';
import { WebSocketAcceptor } from './websocket/websocket-acceptor.js';

/** One way for clients to come in. Each `path` is below the mount point. */
interface Transport {
  /** Loads what `config` needs, before it is put in force. */
  prepare?(config: BridgeConfig): Promise<void>;
  onReload?(): void;
  /** Whether it takes the upgrades at this path. */
  serves?(path: string): boolean;
  upgrade?(request: IncomingMessage, socket: Socket, head: Buffer, path: string): void;
  /** Returns false if the request is not for it. */
  request?(request: IncomingMessage, response: ServerResponse, context: RequestContext): boolean;
  /** Closes the clients that are left, letting each read its last frames until `deadline`. */
  close(reason: CloseReason, deadline: number): Promise<void>;
}

/** Sends each request to the first transport that serves its path. */
export class TransportRouter {
  readonly #transports: readonly Transport[];
  /** It also takes the upgrades that no transport serves, so that their clients are told why. */
  readonly #fallback: Transport;
  readonly #http: HttpAcceptor;

  constructor(admissions: AdmissionController, authenticator: NodeAuthenticator | undefined) {
    this.#fallback = new WebSocketAcceptor(admissions, authenticator);
    this.#http = new HttpAcceptor(admissions);
    this.#transports = [new SocketIoAcceptor(admissions), this.#http, this.#fallback];
  }

  async prepare(config: BridgeConfig): Promise<void> {
    for (const transport of this.#transports) await transport.prepare?.(config);
  }

  onReload(): void {
    for (const transport of this.#transports) transport.onReload?.();
  }

  serves(path: string): boolean {
    return this.#find(path) !== undefined;
  }

  upgrade(request: IncomingMessage, socket: Socket, head: Buffer, path: string): void {
    (this.#find(path) ?? this.#fallback).upgrade?.(request, socket, head, path);
  }

  /** Returns false if no transport wants the request. */
  request(request: IncomingMessage, response: ServerResponse, context: RequestContext): boolean {
    return this.#transports.some((transport) => transport.request?.(request, response, context));
  }

  /** Calls `then` once the HTTP calls that are under way have been answered, or at once if there are none. */
  afterHttpCalls(then: () => void): void {
    this.#http.afterCalls(then);
  }

  async close(reason: CloseReason, deadline: number): Promise<void> {
    await Promise.all(this.#transports.map((transport) => transport.close(reason, deadline)));
  }

  #find(path: string): Transport | undefined {
    return this.#transports.find((transport) => transport.serves?.(path));
  }
}
