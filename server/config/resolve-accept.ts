import type { AcceptConfig } from '../model/route.js';
import { withPath } from './config-error.js';
import type { Patterns } from './patterns.js';
import type { ParsedRoute } from './route-schema.js';

export function resolveAccept(
  { accept, from, identify, replace }: ParsedRoute,
  patterns: Patterns,
): AcceptConfig | undefined {
  if (!accept?.connector.listen) return undefined;
  const capture = identify && withPath(['identify'], () => patterns.capture(identify));
  return { address: accept, listen: accept.connector.listen, from, identify: capture, replaceAny: replace === 'any' };
}
