import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import type { AdmissionController } from '../access/admission.js';
import type { NodeAuthenticator } from '../cluster/node-authenticator.js';
import type { Handlers } from '../http/mount.js';
import type { CloseReason } from '../util/errors.js';
import { isSocketIoPath, SocketIoAcceptor } from './socket-io/socket-io-acceptor.js';
import { WebSocketAcceptor } from './websocket/websocket-acceptor.js';

/** How long a client that has all its data gets to answer the close. */
const CLOSE_GRACE = 1000;
const CLOSE_POLL = 5;

/** Sends each request to the transport that it is for. */
export class TransportRouter implements Handlers {
  readonly #admissions: AdmissionController;
  readonly #webSockets: WebSocketAcceptor;
  #socketIo: SocketIoAcceptor | undefined;

  constructor(admissions: AdmissionController, authenticator: NodeAuthenticator | undefined) {
    this.#admissions = admissions;
    this.#webSockets = new WebSocketAcceptor(admissions, authenticator);
  }

  async loadSocketIo(): Promise<void> {
    this.#socketIo ??= await SocketIoAcceptor.load(this.#admissions);
  }

  /** The lobby has a new configuration. */
  onReload(): void {
    if (!this.#admissions.config.socketIo) this.#socketIo?.disconnect(true);
  }

  knows(path: string): boolean {
    return !!this.#socketIoAt(path) || this.#admissions.config.routes.has(path.split('/')[1] ?? '');
  }

  upgrade(request: IncomingMessage, socket: Socket, head: Buffer, path: string): void {
    const socketIo = this.#socketIoAt(path);
    if (socketIo) socketIo.upgrade(request, socket, head);
    else this.#webSockets.upgrade(request, socket, head, path);
  }

  /** Returns false if no transport wants the request. */
  request(request: IncomingMessage, response: ServerResponse, path: string): boolean {
    const socketIo = this.#socketIoAt(path);
    socketIo?.request(request, response);
    return socketIo !== undefined;
  }

  /** Closes the clients that are left, letting each read its last frames until `deadline`. */
  async close(reason: CloseReason, deadline: number): Promise<void> {
    const { downstreams } = this.#webSockets;
    for (const downstream of downstreams) {
      downstream.end(reason);
      downstream.shortenLinger(CLOSE_GRACE);
    }
    this.#socketIo?.disconnect(false);
    let graceEnds = performance.now() + CLOSE_GRACE;
    while (performance.now() < deadline) {
      if (this.#socketIo?.flushing) graceEnds = performance.now() + CLOSE_GRACE;
      if (!downstreams.size && !(this.#socketIo?.connections && performance.now() < graceEnds)) break;
      await delay(CLOSE_POLL);
    }
    for (const downstream of downstreams) downstream.shortenLinger(0);
    this.#socketIo?.disconnect(true);
    while (downstreams.size) await delay(CLOSE_POLL);
  }

  #socketIoAt(path: string): SocketIoAcceptor | undefined {
    return this.#admissions.config.socketIo && isSocketIoPath(path) ? this.#socketIo : undefined;
  }
}
