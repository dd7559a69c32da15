import type { FramegateError } from '../../../shared/errors.js';
import type { Call } from '../../dispatch/call.js';
import type { Session } from '../../session/session.js';
import type { ConnectionContext } from '../../upstream/connection.js';

/** What a client asked for within a route. */
export interface RouteParams {
  readonly device?: string;
  readonly target?: string;
  /** It comes from another bridge of the cluster. */
  readonly forwarded?: boolean;
}

/** What serves a session. It ends each submitted call with the session's `reply`, `written` or `failed`. */
export interface CallHandler {
  /** Writes a plain client's message at once, with no call made of it. Returns false if it needs one after all. */
  relay?(payload: Uint8Array): boolean;
  submit(call: Call<Session>): void;
  cancel(call: Call<Session>): void;
  /** The session's `congested` has changed. */
  onBackpressure(session: Session): void;
  /** Its requests are cancelled already. Its sends are still to be written. */
  leave(session: Session): void;
}

export interface SessionTarget {
  /** Must begin by setting `session.attachment`. */
  join(session: Session): void;
}

export interface Route {
  /** Rejects with the reason for which the client cannot be served. A door is for use at once, or not at all. */
  find(place: RouteParams): Promise<SessionTarget>;
  /** Its clients have been closed. Fails what still waits, and closes its links, which finish flushing by themselves. */
  close(cause: FramegateError): void | Promise<void>;
}

export interface RouteContext extends ConnectionContext {
  /** Set until the sockets that this route replaces are closed. Nothing is dialled before then. */
  readonly predecessor: Promise<unknown> | undefined;
}
