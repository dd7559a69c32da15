import type { FramegateError } from '../../../shared/errors.js';
import type { Address } from '../../model/connector.js';
import type { Session } from '../../session/session.js';
import type { Route, RouteContext, SessionTarget } from '../base/route.js';

/** A route whose destinations are settled, so that every client comes in by the same door. */
export abstract class OutboundRoute implements Route, SessionTarget {
  protected readonly context: RouteContext;
  protected readonly upstreams: readonly Address[];

  constructor(context: RouteContext, upstreams: readonly Address[]) {
    this.context = context;
    this.upstreams = upstreams;
  }

  abstract join(session: Session): void;
  abstract close(cause: FramegateError): void;

  async find(): Promise<SessionTarget> {
    return this;
  }
}
