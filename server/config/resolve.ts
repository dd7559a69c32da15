import { isObject } from '../../shared/objects.js';
import { suggest } from '../../shared/suggest.js';
import type { BridgeConfig } from '../model/bridge.js';
import type { Address } from '../model/connector.js';
import type { RouteConfig, WrittenRoute } from '../model/route.js';
import { type Endpoint, isLoopback, showEndpoint } from '../net/addresses.js';
import { listenerKey } from '../upstream/connectors/connector-table.js';
import { resolveAuth } from './auth.js';
import { advertiseUnder } from './base-path.js';
import { bridgeSchema, withoutExtensions } from './bridge-schema.js';
import { type OptionError, reject, showOptionError, withPath } from './config-error.js';
import { expandPreset } from './expand-preset.js';
import { type FileScope, withFileScope } from './named-files.js';
import { resolveRoute } from './resolve-route.js';
import { readTlsFiles } from './tls-files.js';
import { validate } from './validate.js';
import { valueWarnings } from './value-warnings.js';
import { isOptionSet } from './values.js';
import { authWarnings, routeWarnings, tapWarnings } from './warnings.js';

/** Options that were read from a file hold their `FileNotes` under this key, which survives a spread. */
export const FILE_NOTES = Symbol('file notes');

export interface FileNotes {
  /** Warnings about the file's text as it was before variables were expanded. */
  readonly warnings: readonly OptionError[];
  /** Adds the file and the line. */
  show(warning: OptionError): string;
  readonly scope: FileScope;
}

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

function sharingWarnings(routes: Iterable<RouteConfig>): OptionError[] {
  const warnings: OptionError[] = [];
  findClashes(
    routes,
    ({ connection, upstreams }) => (connection === 'shared' ? upstreams : []),
    (first, second, address) =>
      warnings.push({
        path: ['routes', second, 'upstream'],
        message: `the shared routes "${first}" and "${second}" both name ${address}, and each opens its own socket; if the device takes a single connection, make them one route`,
        namesOption: true,
      }),
  );
  return warnings;
}

/** A copy of the plain data in `value`, so that later changes to the caller's options have no effect. */
function snapshot(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(snapshot);
  if (!isOptionSet(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, snapshot(member)]));
}

/** Checks everything that can be checked without a socket. Throws `BAD_CONFIG`. */
export function resolveConfig(options: unknown): BridgeConfig {
  if (!isObject(options)) reject([], 'the configuration must be a set of options, with routes among them');
  const notes = (options as { [FILE_NOTES]?: FileNotes })[FILE_NOTES];
  return withFileScope(notes?.scope, () => resolveOptions(options, notes));
}

function resolveOptions(options: Record<string, unknown>, notes: FileNotes | undefined): BridgeConfig {
  const written = isObject(options.routes)
    ? Object.fromEntries(Object.entries(options.routes).map(([name, route]) => [name, snapshot(expandPreset(route))]))
    : undefined;
  const expanded = { ...withoutExtensions(options), routes: written ?? options.routes };
  const parsed = validate(bridgeSchema, expanded);
  const routes = new Map(
    Object.entries(parsed.routes).map(([name, route]) => {
      const digests: string[] = [];
      const resolved = withFileScope({ digests }, () =>
        withPath(['routes', name], () => resolveRoute(name, route, written?.[name] as WrittenRoute)),
      );
      return [name, { ...resolved, fileDigests: digests }];
    }),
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
  const warnings = [
    ...(notes?.warnings ?? []),
    ...valueWarnings(bridgeSchema, expanded),
    ...[...routes.values()].flatMap(routeWarnings),
    ...sharingWarnings(routes.values()),
    ...authWarnings(auth, routes),
    ...tapWarnings(parsed),
  ];
  return {
    ...parsed,
    routes,
    auth,
    exposed,
    cluster: parsed.cluster && advertiseUnder(parsed.path, parsed.cluster),
    tls: tls && withPath(['tls'], () => readTlsFiles(tls)),
    warnings: warnings.map(notes?.show ?? showOptionError),
  };
}
