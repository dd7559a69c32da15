import type { FramegateError } from '../../../shared/errors.js';
import type { Route, RouteContext } from './route.js';

/** Closes a route, and resolves once none of its sockets is left. */
export async function retire(route: Route, { connections }: RouteContext, cause: FramegateError): Promise<void> {
  await route.close(cause);
  await connections.whenEmpty();
}
