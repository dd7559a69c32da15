import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket as NetSocket } from 'node:net';
import type { Server, Socket } from 'socket.io';
import { FramegateError } from '../../../shared/errors.js';
import { MAX_DELAY_MS } from '../../../shared/timers.js';
import type { AdmissionController, ConnectionSlot } from '../../access/admission.js';
import { queryOf, requestOriginOf, tokenOf } from '../../access/requests.js';
import type { BridgeConfig } from '../../model/bridge.js';
import type { RequestContext } from '../../model/request-context.js';
import type { HttpRejection } from '../../net/connection-limiter.js';
import { rejectRequest, rejectUpgrade } from '../../net/http-errors.js';
import { CLOSE_GRACE_MS } from '../../session/downstream.js';
import { pollUntil } from '../../util/deadline.js';
import type { CloseReason } from '../../util/errors.js';
import { EngineConnection, type ResponseStream } from './engine-connection.js';
import { logEarlyClose, logEngineRefusals } from './engine-refusals.js';
import { connectError, type OnAdmit, SocketIoDownstream } from './socket-io-downstream.js';
import { WsEngine } from './ws-engine.js';

/** Room for the packet around a payload, and for a payload somewhat too large, which then gets a proper error. */
const MESSAGE_SLACK = 1024 * 1024;
const CLOSE_PACKET_BYTES = 16 * 1024;

function connectionEnded(): FramegateError {
  return new FramegateError('CLOSED', 'the connection ended');
}

interface ServerInstance {
  readonly io: Server;
  readonly maxMessage: number;
  readonly ping: number;
}

/** Serves Socket.IO. Every request has its origin checked here, since Socket.IO's own hooks see only some. */
export class SocketIoAcceptor {
  readonly #admissions: AdmissionController;
  /** Loaded only by a bridge that serves Socket.IO. */
  #Server: typeof Server | undefined;
  readonly #engines = new Map<string, { readonly engine: EngineConnection; readonly io: Server }>();
  readonly #handshakes = new WeakMap<IncomingMessage, { slot: ConnectionSlot; stream: ResponseStream }>();
  readonly #byConnection = new WeakMap<object, EngineConnection>();
  /** Connections whose close is not logged as a refusal: they asked for a namespace, or the bridge is closing them all. */
  readonly #accountedFor = new WeakSet<EngineConnection>();
  /** A server's settings are fixed, so a reload that changes them starts another, for the clients that follow. */
  #instance: ServerInstance | undefined;

  constructor(admissions: AdmissionController) {
    this.#admissions = admissions;
  }

  async prepare({ socketIo }: BridgeConfig): Promise<void> {
    if (socketIo) this.#Server ??= (await import('socket.io')).Server;
  }

  onReload(): void {
    if (!this.#admissions.config.socketIo) this.#destroyAll();
  }

  serves(path: string): boolean {
    return this.#admissions.config.socketIo && `${path}/`.startsWith('/socket.io/');
  }

  request(request: IncomingMessage, response: ServerResponse, { path, awaitsContinue }: RequestContext): boolean {
    if (!this.serves(path)) return false;
    if (awaitsContinue) response.writeContinue();
    const io = this.#serverFor(request, response);
    if ('status' in io) rejectRequest(response, io);
    else io.engine.handleRequest(request, response);
    return true;
  }

  upgrade(request: IncomingMessage, socket: NetSocket, head: Buffer): void {
    const io = this.#serverFor(request, socket);
    if ('status' in io) rejectUpgrade(socket, io);
    else io.engine.handleUpgrade(request, socket, head);
  }

  async close(_reason: CloseReason, deadline: number): Promise<void> {
    for (const { engine } of this.#engines.values()) {
      this.#accountedFor.add(engine);
      engine.connection.close();
    }
    let graceEnds = performance.now() + CLOSE_GRACE_MS;
    await pollUntil(() => {
      // The grace period begins once no client has more left to read than its close packet.
      const flushing = [...this.#engines.values()].some(({ engine }) => engine.backlog > CLOSE_PACKET_BYTES);
      if (flushing) graceEnds = performance.now() + CLOSE_GRACE_MS;
      return !this.#engines.size || performance.now() >= graceEnds;
    }, deadline);
    this.#destroyAll();
  }

  #destroyAll(): void {
    for (const { engine } of this.#engines.values()) {
      this.#accountedFor.add(engine);
      engine.destroy();
    }
  }

  #serverFor(request: IncomingMessage, stream: ResponseStream): Server | HttpRejection {
    const query = queryOf(request);
    // A script tag sends no Origin, so JSONP would bypass the origin check.
    if (query.has('j')) {
      return this.#admissions.reject(request, { status: 400, reason: 'malformed', message: 'JSONP is not served' });
    }
    const sid = query.getAll('sid').at(-1);
    if (sid || request.method === 'OPTIONS') {
      const rejection = this.#admissions.policy.checkOrigin(requestOriginOf(request));
      if (rejection) return this.#admissions.reject(request, rejection);
      const known = this.#engines.get(sid ?? '');
      if (known && !known.engine.closed) known.engine.trackRequest(request, stream);
      return known?.io ?? this.#newest();
    }
    const slot = this.#admissions.acquireSlot(request);
    if ('status' in slot) return slot;
    this.#handshakes.set(request, { slot, stream });
    // A handshake waits for no I/O, so one that has not claimed its slot by then has failed.
    setImmediate(() => this.#handshakes.delete(request) && slot.release());
    return this.#newest();
  }

  #newest(): Server {
    // As JSON text, a control character takes six bytes.
    const maxMessage = 6 * this.#admissions.maxPayload + MESSAGE_SLACK;
    const { ping } = this.#admissions.config;
    if (this.#instance?.maxMessage === maxMessage && this.#instance.ping === ping) return this.#instance.io;
    // It needs a server to attach to. This one never listens, and requests are handed to the engine directly.
    const io = new (this.#Server as typeof Server)(createServer(), {
      serveClient: false,
      httpCompression: false,
      cleanupEmptyChildNamespaces: true,
      cors: { origin: true, credentials: true },
      maxHttpBufferSize: maxMessage,
      connectTimeout: MAX_DELAY_MS,
      wsEngine: WsEngine,
      ...(ping === Infinity ? {} : { pingInterval: ping }),
    });
    logEngineRefusals(io, this.#admissions);
    const instance = { io, maxMessage, ping };
    io.engine.on('connection', (connection: Socket['conn']) => this.#onConnection(connection, instance));
    for (const namespace of [io.of('/'), io.of(/^/)]) namespace.use((socket, admit) => this.#admit(socket, admit));
    this.#instance = instance;
    return io;
  }

  #onConnection(connection: Socket['conn'], { io, maxMessage }: ServerInstance): void {
    const { request } = connection;
    const handshake = this.#handshakes.get(request);
    this.#handshakes.delete(request);
    if (!handshake) {
      connection.close(true);
      return;
    }
    const id = connection.transport.sid;
    const { clientBuffer, admission } = this.#admissions.config.limits;
    const engine = new EngineConnection(connection, handshake.slot, {
      clock: this.#admissions.clock,
      maxBacklog: 2 * (clientBuffer + maxMessage),
      idleTimeout: admission,
      onRelease: () => this.#engines.delete(id),
    });
    engine.trackRequest(request, handshake.stream);
    this.#engines.set(id, { engine, io });
    this.#byConnection.set(connection, engine);
    logEarlyClose(connection, this.#admissions, () => !this.#accountedFor.has(engine));
  }

  async #admit(socket: Socket, admit: OnAdmit): Promise<void> {
    const engine = this.#byConnection.get(socket.conn);
    const rejection = engine && !engine.closed ? await this.#enter(socket, engine, admit) : connectionEnded();
    engine?.onConnectAnswered();
    if (rejection) admit(connectError(rejection));
  }

  /** Resolves with the error if the client is refused. Otherwise its downstream answers once the backend is ready. */
  async #enter(socket: Socket, engine: EngineConnection, admit: OnAdmit): Promise<FramegateError | undefined> {
    const { request, handshake, nsp } = socket;
    this.#accountedFor.add(engine);
    const slot = engine.lendSlot() ?? this.#admissions.acquireExtraSlot(request, engine.slot);
    if ('status' in slot) return new FramegateError(slot.code ?? 'CLOSED', slot.message);
    const given = (name: string): string | undefined =>
      typeof handshake.auth[name] === 'string' ? handshake.auth[name] : undefined;
    const token = given('token') ?? tokenOf(request);
    const target = given('target') ?? queryOf(request).get('target') ?? undefined;
    let held = false;
    let slotless = false;
    const onHold = (): void => {
      held = true;
      slot.release();
      // The connection's own slot is released too. It stays marked as lent, so a later namespace needs its own.
      slotless = !!engine.lendSlot();
      if (slotless) engine.slot.release();
    };
    const connectRequest = { request, slot, path: nsp.name, target, token, plain: false, hasLeft: () => engine.closed };
    const outcome = await this.#admissions.admit(connectRequest, onHold);
    if (!engine.closed && 'joinable' in outcome) {
      this.#admissions.createSession(outcome, new SocketIoDownstream(socket, engine, outcome.text, admit));
      return undefined;
    }
    if (!held) slot.release();
    // After the refusal, which Socket.IO writes a tick later.
    if (slotless) setImmediate(() => engine.listeners.size || engine.connection.close());
    return 'joinable' in outcome ? connectionEnded() : outcome.error;
  }
}
