import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { FramegateError } from '../../../shared/errors.js';
import type { AdmissionController } from '../../access/admission.js';
import { requestOriginOf } from '../../access/requests.js';
import type { RequestContext } from '../../model/request-context.js';
import { pollUntil, settlesWithin } from '../../util/deadline.js';
import type { CloseReason } from '../../util/errors.js';
import { CallerQuotas } from './caller-quotas.js';
import { HttpCall, refuse } from './http-call.js';
import { allowOrigin, respondToPreflight } from './responses.js';
import { rejectionError } from './statuses.js';

/** Calls that wait on one connection behind another's response. */
const MAX_PIPELINED = 64;

function isPreflight({ method, headers }: IncomingMessage): boolean {
  return method === 'OPTIONS' && headers['access-control-request-method'] === 'POST';
}

/** Takes `POST /ROUTE` as one call. */
export class HttpAcceptor {
  readonly #admissions: AdmissionController;
  /** The responses of calls that have begun, until each has been sent in full. */
  readonly #responses = new Set<ServerResponse>();
  readonly #pipelined = new WeakMap<Socket, number>();
  #quotas: CallerQuotas | undefined;

  constructor(admissions: AdmissionController) {
    this.#admissions = admissions;
  }

  /** The calls that follow count afresh, under the new limits. */
  onReload(): void {
    this.#quotas = undefined;
  }

  request(request: IncomingMessage, response: ServerResponse, context: RequestContext): boolean {
    if (!this.#admissions.config.http || (request.method !== 'POST' && !isPreflight(request))) return false;
    // On the bridge's own server every path is taken, so that a caller with no token cannot tell which are routes.
    if (!context.standalone && !this.#namesRoute(context.path)) return false;
    if (response.socket) this.#begin(request, response, context);
    else this.#awaitTurn(request, response, context);
    return true;
  }

  /** Calls `then` once the calls under way have ended, or after `shutdownTimeout`. It turns their keep-alive off. */
  afterCalls(then: () => void): void {
    const closes = [...this.#responses].map((response) => {
      response.shouldKeepAlive = false;
      return new Promise((resolve) => response.once('close', resolve));
    });
    if (closes.length) settlesWithin(this.#admissions.config.shutdownTimeout, Promise.all(closes)).then(then);
    else then();
  }

  /** Every call has had its answer by now. */
  async close(_reason: CloseReason, deadline: number): Promise<void> {
    await pollUntil(() => !this.#responses.size, deadline);
    for (const response of this.#responses) response.destroy();
  }

  #namesRoute(path: string): boolean {
    const [, name = '', device] = /^\/([^/]+)\/?(.*)$/s.exec(path) ?? [];
    const route = this.#admissions.config.routes.get(name);
    return !!route && (!device || !!route.accept);
  }

  /** A pipelined call begins once the response ahead of it is sent, so that calls are written in order. */
  #awaitTurn(request: IncomingMessage, response: ServerResponse, context: RequestContext): void {
    const { socket } = request;
    const count = (change: number): number => {
      const waiting = (this.#pipelined.get(socket) ?? 0) + change;
      this.#pipelined.set(socket, waiting);
      return waiting;
    };
    if (count(1) > MAX_PIPELINED) {
      // The connection closes after this response. Until then, Node stops reading it once responses pile up.
      response.shouldKeepAlive = false;
      refuse(response, new FramegateError('OVERLOADED', `over ${MAX_PIPELINED} calls are pipelined on one connection`));
      return;
    }
    response.once('socket', () => {
      count(-1);
      process.nextTick(() => socket.writable && this.#begin(request, response, context));
    });
  }

  #begin(request: IncomingMessage, response: ServerResponse, context: RequestContext): void {
    const admissions = this.#admissions;
    this.#responses.add(response);
    response.once('close', () => this.#responses.delete(response));
    const rejection = admissions.policy.checkOrigin(requestOriginOf(request));
    if (rejection) {
      refuse(response, rejectionError(admissions.reject(request, rejection)));
      return;
    }
    allowOrigin(request, response);
    if (isPreflight(request)) {
      respondToPreflight(request, response);
      return;
    }
    const slot = admissions.acquireSlot(request);
    this.#quotas ??= new CallerQuotas(admissions.config.limits, admissions.clock);
    if ('status' in slot) refuse(response, rejectionError(slot));
    else new HttpCall(response, context, slot, admissions, this.#quotas).start();
  }
}
