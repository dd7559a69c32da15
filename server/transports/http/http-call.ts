// Takes one POST through admission, reads its body on the way, and gives it a session.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { FramegateError } from '../../../shared/errors.js';
import type { Admission, AdmissionController, ConnectionSlot } from '../../access/admission.js';
import { tokenExpiredError } from '../../access/auth-errors.js';
import { queryOf, tokenOf } from '../../access/requests.js';
import type { Grant } from '../../access/tokens.js';
import type { RequestContext } from '../../model/request-context.js';
import type { RouteConfig } from '../../model/route.js';
import type { RouteParams } from '../../routes/base/route.js';
import { showDuration } from '../../util/clock.js';
import { withDeadline } from '../../util/deadline.js';
import { toFramegateError, withRoute } from '../../util/errors.js';
import { type CallOptions, isOneWay, readCallOptions } from './call-options.js';
import type { CallerQuotas, QuotaShare } from './caller-quotas.js';
import { HttpDownstream } from './http-downstream.js';
import { checkBodyHeaders, readBody } from './request-body.js';
import { respondWithError } from './responses.js';
import { refusalStatus, StatusError } from './statuses.js';

interface CallInput {
  readonly options: CallOptions;
  readonly payload: Uint8Array;
}

export function refuse(response: ServerResponse, error: FramegateError): void {
  respondWithError(response, refusalStatus(error), { code: error.code, message: error.message, outcome: 'not-sent' });
}

export class HttpCall {
  readonly #response: ServerResponse;
  readonly #request: IncomingMessage;
  readonly #context: RequestContext;
  readonly #slot: ConnectionSlot;
  readonly #admissions: AdmissionController;
  readonly #quotas: CallerQuotas;
  #share: QuotaShare | undefined;
  #reading: Promise<CallInput> | undefined;
  #input: CallInput | undefined;
  /** Counts what holds the call's slot and quota: the response, and the admission or the session that follows it. */
  #references = 2;
  #closed = false;

  constructor(
    response: ServerResponse,
    context: RequestContext,
    slot: ConnectionSlot,
    admissions: AdmissionController,
    quotas: CallerQuotas,
  ) {
    this.#response = response;
    this.#request = response.req;
    this.#context = context;
    this.#slot = slot;
    this.#admissions = admissions;
    this.#quotas = quotas;
    response.once('close', () => {
      this.#closed = true;
      this.#unreference();
    });
  }

  async start(): Promise<void> {
    const request = this.#request;
    const outcome = await this.#admissions.admit(
      {
        request,
        slot: { ...this.#slot, release: () => this.#unreference() },
        path: this.#context.path,
        target: queryOf(request).get('target') ?? undefined,
        token: tokenOf(request),
        plain: false,
        oneCall: true,
        hasLeft: () => this.#hasLeft,
        onAuthorized: (route, grant, params) => this.#onAuthorized(route, grant, params),
      },
      this.#slot.release,
    );
    if ('joinable' in outcome && this.#input && !this.#hasLeft) return this.#submit(outcome, this.#input);
    if ('error' in outcome) refuse(this.#response, outcome.error);
    // Discarding the rest of a refused body may take a while, so the slot is released now.
    this.#slot.release();
    this.#unreference();
  }

  get #hasLeft(): boolean {
    return this.#closed || !this.#request.socket.writable;
  }

  async #onAuthorized(route: RouteConfig, { subject, expiresAt }: Grant, { device }: RouteParams): Promise<void> {
    if (route.accept && device === undefined)
      throw new FramegateError(
        'BAD_PAYLOAD',
        `the route "${route.name}" has devices; name one, as in /${route.name}/ID`,
      );
    this.#reading ??= this.#read(route, subject).catch((thrown) => {
      const error = toFramegateError(thrown, 'BAD_PAYLOAD', 'the body could not be read');
      throw new StatusError(refusalStatus(error), error.code, withRoute(error, route.name).message);
    });
    this.#input = await this.#reading;
    if (expiresAt !== undefined && expiresAt <= Date.now()) throw tokenExpiredError();
  }

  async #read(route: RouteConfig, subject: string | undefined): Promise<CallInput> {
    const request = this.#request;
    const options = readCallOptions(queryOf(request));
    checkBodyHeaders(request, route);
    const share = this.#quotas.acquire(route.name, this.#slot.remote.host, subject);
    this.#share = share;
    if (!this.#references) share.release();
    if (this.#context.awaitsContinue) this.#response.writeContinue();
    const { clock, config } = this.#admissions;
    const limit = config.limits.admission;
    const error = (): Error =>
      new StatusError(408, 'TIMEOUT', `the body did not come whole within limits.admission (${showDuration(limit)})`);
    const payload = await withDeadline({ clock, limit, unref: true, error }, (signal) =>
      readBody(request, route, share.charge, signal),
    );
    return { options, payload };
  }

  #submit(admission: Admission, { options, payload }: CallInput): void {
    const { config, stats, clock } = admission.running.context;
    const { limits } = this.#admissions.config;
    const downstream = new HttpDownstream(this.#response, { config, stats, clock, limits }, options);
    const { client } = this.#admissions.createSession(admission, downstream);
    downstream.call(options.send || isOneWay(config, payload, client) ? 'send' : 'stream', payload);
  }

  #unreference(): void {
    if (--this.#references) return;
    this.#slot.release();
    this.#share?.release();
  }
}
