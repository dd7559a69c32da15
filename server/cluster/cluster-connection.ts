import { rootCertificates } from 'node:tls';
import { WebSocket } from 'ws';
import { FramegateError } from '../../shared/errors.js';
import * as v1 from '../../shared/protocol.js';
import { TAP_PARAMETER } from '../../shared/tap.js';
import type { ClientInfo } from '../model/connections.js';
import type { TlsMaterial } from '../model/connector.js';
import type { PacedSocket } from '../net/paced-socket.js';
import { paceSocket } from '../net/paced-socket.js';
import { checkServerIdentity } from '../net/server-identity.js';
import { describeSocketError, KEEPALIVE_DELAY_MS } from '../net/sockets.js';
import type { RouteParams } from '../routes/base/route.js';
import { type NodeAuthenticator, PROOF_HEADER } from './node-authenticator.js';

/** The member of HELLO in which one bridge tells another who the client is. Bridges of every release read it. */
export const FORWARDED_CLIENT = 'visitor';

const OPEN_WITHIN = 2000;
/** How long the other bridge gets to answer a close. */
const CLOSE_WITHIN = 1000;

/** A node's name is the id of its process, a space, and the URL that it advertises. */
export function urlOfNode(node: string): string {
  return node.slice(node.indexOf(' ') + 1);
}

export interface ClusterCallbacks {
  onRecord(type: number, id: number, value: number, body: Uint8Array): void;
  onClose(error: FramegateError): void;
}

/** A framegate.v1 connection to another bridge of the cluster, for one client. */
export class ClusterConnection {
  readonly node: string;
  readonly #ws: WebSocket;
  readonly #input: PacedSocket;
  #ponger: NodeJS.Timeout | undefined;
  #callbacks: ClusterCallbacks | undefined;
  #records: v1.WireRecord[] = [];

  /** Resolves once each side has proved itself. */
  static open(
    node: string,
    route: string,
    { device, target, tap }: RouteParams,
    authenticator: NodeAuthenticator,
    tls: TlsMaterial | undefined,
  ): Promise<ClusterConnection> {
    return new Promise((resolve, reject) => {
      const path = device === undefined ? route : `${route}/${encodeURIComponent(device)}`;
      const targetQuery = target === undefined ? '' : `?target=${encodeURIComponent(target)}`;
      // A release with no tap would take the watcher for a client. It refuses one with an empty target.
      const query = tap ? `?${TAP_PARAMETER}&target=` : targetQuery;
      const challenge = authenticator.challenge(node);
      const ws = new WebSocket(urlOfNode(node), v1.SUBPROTOCOL, {
        // Not in the URL, where a device whose id is `..` would lead to another route.
        finishRequest(request) {
          request.path = `${new URL(urlOfNode(node)).pathname.replace(/\/+$/, '')}/${path}${query}`;
          request.end();
        },
        headers: { [PROOF_HEADER]: challenge.claim },
        handshakeTimeout: OPEN_WITHIN,
        perMessageDeflate: false,
        maxPayload: 0,
        // The types of `ws` have it return a boolean, though it goes to Node as it is.
        checkServerIdentity: checkServerIdentity as never,
        // Bridges that share a private authority or a certificate trust one another with no further setting.
        ...(tls && { ...tls, ca: [...rootCertificates, ...[tls.ca, tls.cert].flatMap((pem) => pem ?? [])] }),
      });
      const fail = (why: string): void =>
        reject(new FramegateError('UPSTREAM_UNREACHABLE', `cannot reach its bridge at ${urlOfNode(node)}: ${why}`));
      ws.on('error', (error) => fail(describeSocketError(error)));
      ws.on('unexpected-response', (_request, { statusCode }) => {
        const advice =
          statusCode === 503 ? 'it is stopping or full' : 'check cluster.secret, its advertise and the clocks';
        fail(`it answered HTTP ${statusCode}; ${advice}`);
        ws.terminate();
      });
      ws.on('upgrade', ({ headers, socket }) => {
        ws.on('open', () => resolve(new ClusterConnection(node, ws, paceSocket(socket))));
        socket.setKeepAlive(true, KEEPALIVE_DELAY_MS);
        if (challenge.isAnswer(headers[PROOF_HEADER])) return;
        fail('it does not know cluster.secret');
        ws.terminate();
      });
    });
  }

  private constructor(node: string, ws: WebSocket, input: PacedSocket) {
    this.node = node;
    this.#input = input;
    this.#ws = ws;
    ws.on('message', (message) => this.#onMessage(message as Buffer));
    ws.on('close', () => this.destroy());
  }

  get started(): boolean {
    return this.#callbacks !== undefined;
  }

  whenClosed(callbacks: () => void): void {
    this.#ws.once('close', callbacks);
  }

  start(client: ClientInfo, callbacks: ClusterCallbacks): void {
    this.#callbacks = callbacks;
    if (this.#ws.readyState !== WebSocket.OPEN) this.destroy();
    else
      this.send({ type: v1.HELLO, id: 0, value: 0, body: Buffer.from(JSON.stringify({ [FORWARDED_CLIENT]: client })) });
  }

  send(record: v1.WireRecord): void {
    if (this.#records.push(record) === 1) process.nextTick(() => this.#flush());
  }

  /** Unasked, since a paused socket sees no pings, and the other bridge would take its silence for death. */
  pongEvery(interval: number): void {
    if (interval) this.#ponger ??= setInterval(() => this.#ws.pong(), interval);
  }

  pause(): void {
    this.#input.pause();
  }

  resume(): void {
    this.#input.resume();
  }

  close(): void {
    this.#callbacks = undefined;
    clearInterval(this.#ponger);
    this.#flush();
    this.resume();
    this.#ws.close(1000);
    setTimeout(() => this.#ws.terminate(), CLOSE_WITHIN).unref();
  }

  /** The other bridge is gone, or this one is going. */
  destroy(): void {
    const callbacks = this.#callbacks;
    this.#callbacks = undefined;
    clearInterval(this.#ponger);
    this.#ws.terminate();
    callbacks?.onClose(
      new FramegateError('BRIDGE_UNREACHABLE', `lost the bridge that held the socket, at ${urlOfNode(this.node)}`),
    );
  }

  #onMessage(message: Buffer): void {
    try {
      v1.readRecords(message, (...record) => this.#callbacks?.onRecord(...record));
    } catch {
      // Between two bridges' reloads, a route may be of one kind here and of another there.
      this.destroy();
    }
  }

  #flush(): void {
    for (const message of v1.packRecords(this.#records.splice(0))) this.#ws.send(message);
  }
}
