import { isObject } from '../../shared/objects.js';
import { suggest } from '../../shared/suggest.js';
import type { AuthConfig, BridgeConfig } from '../model/bridge.js';
import type { Address } from '../model/connector.js';
import type { RouteConfig, WrittenRoute } from '../model/route.js';
import { type Endpoint, isLoopback, showEndpoint } from '../net/addresses.js';
import { listenerKey } from '../upstream/connectors/connector-table.js';
import { resolveAuth } from './auth.js';
import { bridgeSchema } from './bridge-schema.js';
import { reject, withPath } from './config-error.js';
import { expandPreset } from './expand-preset.js';
import { resolveRoute } from './resolve-route.js';
import { readTlsFiles } from './tls-files.js';
import { validate } from './validate.js';
import { isOptionSet } from './values.js';

/** Shorter secrets can be guessed offline from one signature. */
const MIN_SECRET_LENGTH = 32;

export function requireAuthFor(config: Pick<BridgeConfig, 'exposed'>, listen: Endpoint): void {
  if (config.exposed || isLoopback(listen.host)) return;
  const remedy = 'set auth (--token), or auth: none (--no-auth) if the network is trusted';
  reject(['listen'], `${showEndpoint(listen)} is beyond loopback, where anyone could reach the backends; ${remedy}`);
}

/** Calls `clash` for each route that names an address which an earlier route named. */
function findClashes(
  routes: Iterable<RouteConfig>,
  addressesOf: (route: RouteConfig) => readonly Address[],
  clash: (first: string, second: string, address: string) => void,
): void {
  const owners = new Map<string, string>();
  for (const route of routes) {
    for (const key of new Set(addressesOf(route).map(listenerKey))) {
      const owner = owners.get(key);
      if (owner) clash(owner, route.name, key);
      else owners.set(key, route.name);
    }
  }
}

function warningsFor(routes: ReadonlyMap<string, RouteConfig>, auth: AuthConfig | undefined): string[] {
  const warnings: string[] = [];
  findClashes(
    routes.values(),
    ({ connection, upstreams }) => (connection === 'shared' ? upstreams : []),
    (first, second, address) =>
      warnings.push(
        `the shared routes "${first}" and "${second}" both name ${address}, and each opens its own socket; if the device takes a single connection, make them one route`,
      ),
  );
  for (const name of new Set(auth?.tokens.flatMap((token) => token.routes ?? []))) {
    if (!routes.has(name)) warnings.push(`auth.tokens grants the route "${name}", which does not exist`);
  }
  const key = auth?.jwt?.key;
  if (key && 'secret' in key && key.secret.length < MIN_SECRET_LENGTH) {
    warnings.push(`auth.jwt.secret is short enough to guess; use ${MIN_SECRET_LENGTH} random characters or more`);
  }
  return warnings;
}

/** A copy of the plain data in `value`, so that later changes to the caller's options go unseen. */
function snapshot(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(snapshot);
  if (!isOptionSet(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, snapshot(member)]));
}

/** Checks everything that can be checked without a socket. Throws `BAD_CONFIG`. */
export function resolveConfig(options: unknown): BridgeConfig {
  if (!isObject(options)) reject([], 'the configuration must be a set of options, with routes among them');
  const written = isObject(options.routes)
    ? Object.fromEntries(Object.entries(options.routes).map(([name, route]) => [name, snapshot(expandPreset(route))]))
    : undefined;
  const parsed = validate(bridgeSchema, { ...options, routes: written ?? options.routes });
  const routes = new Map(
    Object.entries(parsed.routes).map(([name, route]) => [
      name,
      withPath(['routes', name], () => resolveRoute(name, route, written?.[name] as WrittenRoute)),
    ]),
  );
  const { defaultRoute, tls } = parsed;
  if (defaultRoute && !routes.has(defaultRoute)) {
    reject(['defaultRoute'], `there is no route "${defaultRoute}"${suggest(defaultRoute, [...routes.keys()])}`);
  }
  findClashes(
    routes.values(),
    ({ accept }) => (accept?.address.port ? [accept.address] : []),
    (first, second, address) =>
      reject(['routes', second, 'accept'], `the route "${first}" already accepts on ${address}`),
  );
  const auth = withPath(['auth'], () => resolveAuth(parsed));
  const exposed = parsed.auth !== undefined || parsed.authorize !== undefined;
  requireAuthFor({ exposed }, parsed.listen);
  return {
    ...parsed,
    routes,
    auth,
    exposed,
    tls: tls && withPath(['tls'], () => readTlsFiles(tls)),
    warnings: warningsFor(routes, auth),
  };
}
