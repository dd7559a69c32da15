import { rootCertificates } from 'node:tls';
import { FramegateError } from '../../shared/errors.js';
import * as v1 from '../../shared/protocol.js';
import { TAP_PARAMETER } from '../../shared/tap.js';
import type { ClientInfo } from '../model/connections.js';
import type { TlsMaterial } from '../model/connector.js';
import { PacedSocket } from '../net/paced-socket.js';
import { checkServerIdentity } from '../net/server-identity.js';
import { describeSocketError, KEEPALIVE_DELAY_MS } from '../net/sockets.js';
import { WebSocket } from '../net/ws.js';
import type { RouteParams } from '../routes/base/route.js';
import { jsonBytes } from '../util/json.js';
import { type NodeAuthenticator, PROOF_HEADER } from './node-authenticator.js';

/** The member of HELLO in which one bridge tells another who the client is. Bridges of every release read it. */
export const FORWARDED_CLIENT = 'visitor';

const OPEN_WITHIN_MS = 2000;
/** How long the other bridge gets to answer a close. */
const CLOSE_WITHIN_MS = 1000;

const decoder = new TextDecoder();

/** A node is one bridge of the cluster. Its name is a random id, a space, and the URL that it advertises. */
export function urlOfNode(node: string): string {
  return node.slice(node.indexOf(' ') + 1);
}

export function readJson<Value>(body: Uint8Array): Value {
  return JSON.parse(decoder.decode(body));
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
  #pongTimer: NodeJS.Timeout | undefined;
  #callbacks: ClusterCallbacks | undefined;
  #records: v1.WireRecord[] = [];

  /** Resolves once each bridge has proved that it knows `cluster.secret`. */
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
      // A release that has no tap would serve the watcher as an ordinary client. The empty target makes it refuse.
      const query = tap ? `?${TAP_PARAMETER}&target=` : targetQuery;
      const challenge = authenticator.challenge(node);
      const ws = new WebSocket(urlOfNode(node), v1.SUBPROTOCOL, {
        // The path is set here because a URL is normalised, so a device whose id is `..` would lead to another route.
        finishRequest(request) {
          request.path = `${new URL(urlOfNode(node)).pathname.replace(/\/+$/, '')}/${path}${query}`;
          request.end();
        },
        headers: { [PROOF_HEADER]: challenge.claim },
        handshakeTimeout: OPEN_WITHIN_MS,
        perMessageDeflate: false,
        maxPayload: 0,
        // The types of `ws` say that this returns a boolean, but `ws` passes it to Node unchanged.
        checkServerIdentity: checkServerIdentity as never,
        // Bridges that share a private authority or a certificate trust one another with no further setting.
        ...(tls && { ...tls, ca: [...rootCertificates, ...[tls.ca, tls.cert].flatMap((pem) => pem ?? [])] }),
      });
      const fail = (why: string): void =>
        reject(new FramegateError('UPSTREAM_UNREACHABLE', `cannot reach the bridge at ${urlOfNode(node)}: ${why}`));
      ws.on('error', (error) => fail(describeSocketError(error)));
      ws.on('unexpected-response', (_request, { statusCode }) => {
        const advice =
          statusCode === 503
            ? 'it is stopping or full'
            : 'check its cluster.advertise, and that cluster.secret and the clock are the same on both bridges';
        fail(`it answered HTTP ${statusCode}; ${advice}`);
        ws.terminate();
      });
      ws.on('upgrade', ({ headers, socket }) => {
        ws.on('open', () => resolve(new ClusterConnection(node, ws, new PacedSocket(socket))));
        socket.setKeepAlive(true, KEEPALIVE_DELAY_MS);
        if (challenge.isAnswer(headers[PROOF_HEADER])) return;
        fail('it did not prove that it has the same cluster.secret');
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

  onceClosed(listener: () => void): void {
    this.#ws.once('close', listener);
  }

  start(client: ClientInfo, callbacks: ClusterCallbacks): void {
    this.#callbacks = callbacks;
    if (this.#ws.readyState !== WebSocket.OPEN) this.destroy();
    else this.send({ type: v1.HELLO, id: 0, value: 0, body: jsonBytes({ [FORWARDED_CLIENT]: client }) });
  }

  send(record: v1.WireRecord): void {
    if (this.#records.push(record) === 1) process.nextTick(() => this.#flush());
  }

  /** A paused connection reads no pings. Without these unasked pongs, the other bridge would close it as dead. */
  pongEvery(interval: number): void {
    if (interval) this.#pongTimer ??= setInterval(() => this.#ws.pong(), interval);
  }

  pause(): void {
    this.#input.pause();
  }

  resume(): void {
    this.#input.resume();
  }

  close(): void {
    this.#callbacks = undefined;
    clearInterval(this.#pongTimer);
    this.#flush();
    this.resume();
    this.#ws.close(1000);
    setTimeout(() => this.#ws.terminate(), CLOSE_WITHIN_MS).unref();
  }

  /** The other bridge is gone, or this one is going. */
  destroy(): void {
    const callbacks = this.#callbacks;
    this.#callbacks = undefined;
    clearInterval(this.#pongTimer);
    this.#ws.terminate();
    callbacks?.onClose(
      new FramegateError('BRIDGE_UNREACHABLE', `lost the connection to the bridge at ${urlOfNode(this.node)}`),
    );
  }

  #onMessage(message: Buffer): void {
    try {
      v1.readRecords(message, (...record) => this.#callbacks?.onRecord(...record));
    } catch {
      // A callback could not read a record. Until both bridges have reloaded, a route's kind may differ between them.
      this.destroy();
    }
  }

  #flush(): void {
    for (const message of v1.packRecords(this.#records.splice(0))) this.#ws.send(message);
  }
}
