import type { FramegateError } from '../../../shared/errors.js';
import type { Address } from '../../model/connector.js';
import type { Session } from '../../session/session.js';
import type { ConnectionContext } from '../../upstream/connection.js';
import { UpstreamList } from '../../upstream/upstream-list.js';
import type { OwedLedger } from './owed-ledger.js';

/** What a client asked for within a route. */
export interface RouteParams {
  readonly device?: string;
  readonly target?: string;
  /** It only watches. */
  readonly tap?: boolean;
  /** It comes from another bridge of the cluster. */
  readonly forwarded?: boolean;
  /** Whether the client has left, so that no more work need be done for it. */
  readonly hasLeft?: () => boolean;
}

export interface Joinable {
  /** Must begin by setting `session.handler`. */
  join(session: Session): void;
}

export interface Route {
  /** Rejects if the client cannot be served. The result must be joined at once or discarded, as it can go stale. */
  find(params: RouteParams): Promise<Joinable>;
  /** Its clients have been closed. Fails what still waits, and closes its sockets, which finish flushing by themselves. */
  close(cause: FramegateError): void | Promise<void>;
}

export interface RouteContext extends ConnectionContext {
  /** Set until the sockets that this route replaces are closed. Nothing is dialled before then. */
  readonly predecessor: Promise<unknown> | undefined;
  readonly owed: OwedLedger;
  /** A dial has failed, or a shared socket has ended. */
  readonly onBackendLost?: () => void;
}

/** Closes a route, and resolves once none of its sockets is left. */
export async function closeRoute(route: Route, { connections }: RouteContext, cause: FramegateError): Promise<void> {
  await route.close(cause);
  await connections.whenEmpty();
}

/** A route with a fixed list of upstreams, so that every client joins the route itself. */
export abstract class OutboundRoute implements Route, Joinable {
  protected readonly context: RouteContext;
  protected readonly upstreams: UpstreamList;

  constructor(context: RouteContext, upstreams: readonly Address[]) {
    this.context = context;
    this.upstreams = new UpstreamList(upstreams, context.clock);
  }

  abstract join(session: Session): void;
  abstract close(cause: FramegateError): void;

  async find(): Promise<Joinable> {
    return this;
  }
}
