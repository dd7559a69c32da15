import { isBytes } from '../../shared/bytes.js';
import type { AcceptConfig } from '../model/route.js';
import { asBuffer } from '../util/buffers.js';
import { withPath } from './config-error.js';
import type { Patterns } from './patterns.js';
import type { ParsedRoute } from './route-schema.js';

function toHex(found: unknown): unknown {
  if (typeof found === 'string') return Buffer.from(found, 'latin1').toString('hex');
  return isBytes(found) ? asBuffer(found).toString('hex') : found;
}

function resolveIdentify(identify: NonNullable<ParsedRoute['identify']>, patterns: Patterns): AcceptConfig['identify'] {
  // `identify: address` is parsed as a pattern. It has no group to capture an id, so it can only be the keyword.
  if (identify instanceof RegExp && /^\s*address\s*$/i.test(identify.source)) return 'address';
  if (!('pattern' in identify)) return patterns.capture(identify);
  return withPath(['pattern'], () => {
    if (identify.encoding !== 'hex') return patterns.capture(identify.pattern);
    const capture = patterns.captureBytes(identify.pattern);
    return (frame: Uint8Array) => toHex(capture(frame));
  });
}

export function resolveAccept(
  { accept, from, identify, replace }: ParsedRoute,
  patterns: Patterns,
): AcceptConfig | undefined {
  if (!accept?.connector.listen) return undefined;
  const capture = identify && withPath(['identify'], () => resolveIdentify(identify, patterns));
  return { address: accept, listen: accept.connector.listen, from, identify: capture, replaceAny: replace === 'any' };
}
