import { FramegateError } from '../shared/errors.js';
import type { AnyOptions } from './codecs.js';
import { connectionTo } from './connection.js';
import { ProtocolHandler } from './protocol-handler.js';
import type { Connect, Connection } from './types.js';

export type { ErrorCode, Outcome } from '../shared/errors.js';
export type * from './types.js';
export { FramegateError };

function webSocketUrl(url: string | URL): URL {
  try {
    const target = new URL(new URL(url, globalThis.location?.href).href.replace(/^http/, 'ws').replace(/#.*/, ''));
    if (/^wss?:/.test(target.protocol)) return target;
  } catch {
    // Refused below, like any other scheme.
  }
  throw new FramegateError('BAD_CONFIG', 'the URL must look like ws://HOST:PORT/ROUTE', 'not-sent');
}

/** Connects to one route of a bridge, and resolves once its backend is ready. */
export const connect = (async (url: string | URL, options: AnyOptions = {}): Promise<Connection<unknown, unknown>> => {
  const handler: ProtocolHandler = new ProtocolHandler(webSocketUrl(url), options, async () => {
    let running = true;
    try {
      await options.setup?.(connectionTo(handler, () => running));
    } finally {
      running = false;
    }
  });
  await handler.open();
  return connectionTo(handler, () => false);
}) as Connect;
