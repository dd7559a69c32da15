// One dial of a route, for tests of how a backend is reached.
import { resolveConfig } from '../../server/config/resolve.js';
import { failure, sdk, startRoute } from './bridge.js';

/** The reply to `hi`. */
export async function ask(backend, route, options) {
  const bridge = await startRoute(backend, route, options);
  return (await sdk(bridge.route, { reconnect: false })).request('hi');
}

/** The message of a dial that must fail. */
export async function dialError(backend, route) {
  const error = await failure(ask(backend, route));
  if (error.code !== 'UPSTREAM_UNREACHABLE') throw error;
  return error.message;
}

export const resolved = (route) => resolveConfig({ routes: { r: route } }).routes.get('r');
