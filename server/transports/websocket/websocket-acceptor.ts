import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { ServerOptions } from 'ws';
import type { FramegateError } from '../../../shared/errors.js';
import { traitsOf } from '../../../shared/framing/traits.js';
import { BATCH_SIZE, HEADER_SIZE, type ServerInfo, SUBPROTOCOL } from '../../../shared/protocol.js';
import { TAP_PARAMETER } from '../../../shared/tap.js';
import type { Admission, AdmissionController, ConnectionSlot, ConnectRequest } from '../../access/admission.js';
import { refuseBadHandshakes } from '../../access/handshake-refusals.js';
import { queryOf, tokenOf } from '../../access/requests.js';
import { FORWARDED_CLIENT } from '../../cluster/cluster-connection.js';
import { type NodeAuthenticator, PROOF_HEADER } from '../../cluster/node-authenticator.js';
import type { ClientInfo } from '../../model/connections.js';
import { rejectUpgrade } from '../../net/http-errors.js';
import { WebSocketServer } from '../../net/ws.js';
import { CLOSE_GRACE_MS } from '../../session/downstream.js';
import { pollUntil } from '../../util/deadline.js';
import type { CloseReason } from '../../util/errors.js';
import { PlainDownstream } from './plain-downstream.js';
import { type HelloHandler, V1Downstream } from './v1-downstream.js';
import { type DownstreamSettings, DownstreamSocket, type WebSocketDownstream } from './websocket-downstream.js';

/** How far the messages of a socket that can be paused may run ahead of the SDK's reader. */
const WINDOW = 1024 * 1024;
/** For a client that was refused, and has nothing to read but the reason. */
const REJECTION_GRACE_MS = 1000;

/** What a message can hold besides its last payload: the rest of a batch, a header, and a stream's count. */
const MESSAGE_OVERHEAD = BATCH_SIZE + HEADER_SIZE + 4;

const MAX_INSTANCE_LENGTH = 64;

function offersV1({ headers }: IncomingMessage): boolean {
  return (headers['sec-websocket-protocol'] ?? '').split(',').some((name) => name.trim() === SUBPROTOCOL);
}

/** Upgrades plain and framegate.v1 clients, and takes them through admission. */
export class WebSocketAcceptor {
  readonly downstreams = new Set<WebSocketDownstream>();
  readonly #admissions: AdmissionController;
  readonly #authenticator: NodeAuthenticator | undefined;

  constructor(admissions: AdmissionController, authenticator: NodeAuthenticator | undefined) {
    this.#admissions = admissions;
    this.#authenticator = authenticator;
  }

  serves(path: string): boolean {
    return this.#admissions.config.routes.has(path.split('/')[1] ?? '');
  }

  async close(reason: CloseReason, deadline: number): Promise<void> {
    const { downstreams } = this;
    for (const downstream of downstreams) {
      downstream.end(reason);
      downstream.shortenLinger(CLOSE_GRACE_MS);
    }
    await pollUntil(() => !downstreams.size, deadline);
    for (const downstream of downstreams) downstream.shortenLinger(0);
    await pollUntil(() => !downstreams.size);
  }

  upgrade(request: IncomingMessage, socket: Socket, head: Buffer, path: string): void {
    const claim = request.headers[PROOF_HEADER];
    const answer = claim === undefined ? undefined : this.#authenticator?.answer(String(claim));
    const message = 'not a bridge of this cluster; check cluster.secret and the clocks';
    const slot =
      claim !== undefined && !(answer && offersV1(request))
        ? this.#admissions.reject(request, { status: 403, reason: 'cluster', message })
        : this.#admissions.acquireSlot(request, !!answer);
    if ('status' in slot) {
      rejectUpgrade(socket, slot);
      return;
    }
    const query = queryOf(request);
    const plain = !offersV1(request);
    const connectRequest: ConnectRequest = {
      request,
      slot,
      path,
      target: query.get('target') ?? undefined,
      tap: query.has(TAP_PARAMETER),
      token: tokenOf(request),
      plain,
      hasLeft: () => !socket.readable,
    };
    if (plain) this.#upgradePlain(connectRequest, socket, head);
    else this.#upgradeV1(connectRequest, socket, head, answer);
  }

  /** Its token came with the request, so it is admitted first, and its route sets the size of its messages. */
  async #upgradePlain(connectRequest: ConnectRequest, socket: Socket, head: Buffer): Promise<void> {
    const outcome = await this.#admissions.admit(connectRequest);
    const admitted = 'joinable' in outcome ? outcome : undefined;
    const config = admitted?.config;
    const stall = config?.timeouts.stall ?? REJECTION_GRACE_MS;
    const settings = this.#settings(connectRequest.slot, config?.maxPayload ?? 1, stall);
    const ws = this.#accept(connectRequest, socket, head, settings.maxMessage);
    if (!ws) return;
    const streams =
      config && !config.api && !connectRequest.tap ? traitsOf(config.framing, 'receive').streamSubprotocols : undefined;
    const reframing = streams?.test(ws.protocol) ? config?.framing : undefined;
    this.#finishAdmission(new PlainDownstream(ws, socket, settings, admitted?.text ?? false, reframing), outcome);
  }

  /** Its token comes in HELLO. Until then it is treated alike on every path, so it learns nothing of the routes. */
  #upgradeV1(connectRequest: ConnectRequest, socket: Socket, head: Buffer, proof: string | undefined): void {
    const { limits, ping, routes } = this.#admissions.config;
    const maxMessage = this.#admissions.maxPayload + MESSAGE_OVERHEAD;
    const stall = Math.max(REJECTION_GRACE_MS, ...[...routes.values()].map(({ timeouts }) => timeouts.stall));
    const ws = this.#accept(connectRequest, socket, head, maxMessage, proof);
    if (!ws) return;
    const onHello: HelloHandler = async (downstream, hello) => {
      const token = typeof hello.token === 'string' ? hello.token : connectRequest.token;
      const forwardedClient = proof ? (hello[FORWARDED_CLIENT] as ClientInfo) : undefined;
      const instance =
        typeof hello.instance === 'string' && hello.instance.length <= MAX_INSTANCE_LENGTH ? hello.instance : undefined;
      const outcome = await this.#admissions.admit({ ...connectRequest, token, forwardedClient, instance });
      if (!this.downstreams.has(downstream) || ws.readyState !== ws.OPEN) return;
      if ('joinable' in outcome) downstream.serverInfo = this.#serverInfo(outcome, ping, maxMessage);
      this.#finishAdmission(downstream, outcome);
    };
    const { slot } = connectRequest;
    const onRefusal = (error: FramegateError): void => void this.#admissions.refuseClient(slot.remote.host, error);
    new V1Downstream(ws, socket, { ...this.#settings(slot, maxMessage, stall), limits, onRefusal }, onHello);
  }

  #serverInfo({ config }: Admission, ping: number, maxMessage: number): ServerInfo {
    const { maxPayload, connection } = config;
    const { queue, clientBuffer } = this.#admissions.config.limits;
    return {
      calls: queue,
      bytes: clientBuffer,
      // A reload since the upgrade may have raised the route's limit above this socket's.
      maxPayload: Math.min(maxPayload, maxMessage - MESSAGE_OVERHEAD),
      window: connection === 'shared' ? 0 : WINDOW,
      ping: ping === Infinity ? 0 : ping,
    };
  }

  #finishAdmission(downstream: PlainDownstream | V1Downstream, outcome: Admission | CloseReason): void {
    if ('joinable' in outcome) this.#admissions.createSession(outcome, downstream);
    else {
      downstream.close(outcome);
      downstream.shortenLinger(REJECTION_GRACE_MS);
    }
  }

  #settings({ release }: ConnectionSlot, maxMessage: number, stall: number): DownstreamSettings {
    const { config, clock } = this.#admissions;
    return { clock, ping: config.ping, stall, maxMessage, downstreams: this.downstreams, releaseSlot: release };
  }

  /** Undefined if the client has left, or its handshake is malformed, in which case it has been answered. */
  #accept(
    { request, slot }: ConnectRequest,
    socket: Socket,
    head: Buffer,
    maxPayload: number,
    proof?: string,
  ): DownstreamSocket | undefined {
    const options: ServerOptions<typeof DownstreamSocket> = {
      noServer: true,
      clientTracking: false,
      autoPong: false,
      maxPayload,
      WebSocket: DownstreamSocket,
      handleProtocols: (offered) => (offered.has(SUBPROTOCOL) ? SUBPROTOCOL : ([...offered][0] ?? false)),
    };
    // With `noServer`, a server only holds options, so one for each upgrade is cheap. `handleUpgrade` is synchronous.
    const server = new WebSocketServer(options);
    refuseBadHandshakes(server, this.#admissions);
    if (proof) server.on('headers', (headers) => headers.push(`${PROOF_HEADER}: ${proof}`));
    let accepted: DownstreamSocket | undefined;
    server.handleUpgrade(request, socket, head, (ws) => {
      accepted = ws as DownstreamSocket;
    });
    if (!accepted) slot.release();
    return accepted;
  }
}
