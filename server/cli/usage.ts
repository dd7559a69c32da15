// What the commands have in common in reading their flags.
import { FramegateError } from '../../shared/errors.js';
import { unpadUrl } from '../net/addresses.js';

export function usage(message: string): never {
  throw new FramegateError('BAD_CONFIG', message);
}

/** The URL of a running bridge's route. Its scheme may be left out. */
export function routeUrlFrom(text: string): string {
  return unpadUrl(text.includes('://') ? text : `ws://${text}`);
}
