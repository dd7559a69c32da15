// Options that are valid together, and probably not what was meant.
import { ChecksumFraming } from '../../shared/checksum/checksum-framing.js';
import { shadowedCases } from '../../shared/framing/switch-cases.js';
import { isObject } from '../../shared/objects.js';
import { patternWarning } from '../../shared/pattern-text.js';
import type { AuthConfig } from '../model/bridge.js';
import type { RouteConfig } from '../model/route.js';
import type { ParsedBridge } from './bridge-schema.js';
import type { OptionError, Path } from './config-error.js';
import { bytesWarning, isOptionSet } from './values.js';

/** Shorter secrets can be guessed offline from one signature. */
const MIN_SECRET_LENGTH = 32;

function shadowWarnings(cases: readonly Record<string, unknown>[], path: Path): OptionError[] {
  return shadowedCases(cases).map(([index, earlier]) => ({
    path: [...path, index],
    message: `is never used, since cases[${earlier}] matches the same frames first; put this case before that one`,
  }));
}

/** Takes a framing that has been built, and so is valid. */
function framingWarnings(spec: unknown, path: Path): OptionError[] {
  if (isOptionSet(spec)) {
    return Object.entries(spec).flatMap(([key, member]) => framingWarnings(member, [...path, key]));
  }
  if (Array.isArray(spec)) {
    const own = path.at(-1) === 'cases' ? shadowWarnings(spec, path) : [];
    return [...own, ...spec.flatMap((item, index) => framingWarnings(item, [...path, index]))];
  }
  const isPattern = path.findLast((key) => typeof key === 'string') === 'body';
  const message = isPattern ? patternWarning(spec) : bytesWarning(spec);
  return message ? [{ path, message }] : [];
}

export function routeWarnings({ name, options, framingSpec, framing, replies, recording }: RouteConfig): OptionError[] {
  const warnings = framingWarnings(options.framing, ['routes', name, 'framing']);
  for (const message of recording?.warnings ?? []) warnings.push({ path: ['routes', name, 'upstream'], message });
  if (framing instanceof ChecksumFraming && isOptionSet(options.framing) && options.framing.checksum !== undefined) {
    const message = 'is a second checksum, beside the one in framing; unless frames have two, remove one of them';
    warnings.push({ path: ['routes', name, 'checksum'], message });
  }
  if (options.framing === null) {
    const message = `has no value, so ${framingSpec ?? 'none'} is used; name a framing, or remove it`;
    warnings.push({ path: ['routes', name, 'framing'], message });
  }
  if (isObject(options.replies) && options.replies.replaceIds !== undefined && !replies.ids) {
    const message = 'has no effect while replies are matched by order; set replies.id, or remove it';
    warnings.push({ path: ['routes', name, 'replies', 'replaceIds'], message });
  }
  if (replies.shared && replies.ids?.replacer && framing instanceof ChecksumFraming && framing.mayHoldDelimiter()) {
    const cause = 'is binary, so under some replaced ids it holds the delimiter, and a good request is refused';
    const message = `${cause}; set replies.replaceIds: false, or check that the framing needs no escape or trailer`;
    warnings.push({ path: ['routes', name, 'checksum'], message });
  }
  return warnings;
}

export function tapWarnings({ tap, auth, authorize }: ParsedBridge): OptionError[] {
  if (!tap || auth !== 'none' || authorize) return [];
  const message = "with auth: none, anyone who can reach the bridge can watch every client's frames; set auth.tokens";
  return [{ path: ['tap'], message }];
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
