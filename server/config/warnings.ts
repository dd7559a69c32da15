// Options that are valid together, and probably not what was meant.
import { isObject } from '../../shared/objects.js';
import type { AuthConfig } from '../model/bridge.js';
import type { RouteConfig } from '../model/route.js';
import type { OptionError, Path } from './config-error.js';
import { bytesWarning, isOptionSet } from './values.js';

/** Shorter secrets can be guessed offline from one signature. */
const MIN_SECRET_LENGTH = 32;

function markerWarnings(spec: unknown, path: Path): OptionError[] {
  if (Array.isArray(spec)) return spec.flatMap((item, index) => markerWarnings(item, [...path, index]));
  if (isOptionSet(spec)) return Object.entries(spec).flatMap(([key, member]) => markerWarnings(member, [...path, key]));
  const message = bytesWarning(spec);
  return message ? [{ path, message }] : [];
}

export function routeWarnings({ name, options, framingSpec, replies }: RouteConfig): OptionError[] {
  const warnings = markerWarnings(options.framing, ['routes', name, 'framing']);
  if (options.framing === null) {
    const message = `has no value, so ${framingSpec ?? 'none'} is used; name a framing, or remove it`;
    warnings.push({ path: ['routes', name, 'framing'], message });
  }
  if (isObject(options.replies) && options.replies.replaceIds !== undefined && !replies.ids) {
    const message = 'has no effect while replies are matched by order; set replies.id, or remove it';
    warnings.push({ path: ['routes', name, 'replies', 'replaceIds'], message });
  }
  return warnings;
}

export function authWarnings(auth: AuthConfig | undefined, routes: ReadonlyMap<string, RouteConfig>): OptionError[] {
  const warnings: OptionError[] = (auth?.tokens ?? []).flatMap((token, index) =>
    [...new Set(token.routes)]
      .filter((name) => !routes.has(name))
      .map((name) => ({
        path: ['auth', 'tokens', index, 'routes'],
        message: `auth.tokens grants the route "${name}", which does not exist`,
        namesOption: true as const,
      })),
  );
  const key = auth?.jwt?.key;
  if (key && 'secret' in key && key.secret.length < MIN_SECRET_LENGTH) {
    const message = `auth.jwt.secret is short enough to guess; use ${MIN_SECRET_LENGTH} random characters or more`;
    warnings.push({ path: ['auth', 'jwt', 'secret'], message, namesOption: true });
  }
  return warnings;
}
