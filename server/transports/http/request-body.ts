import type { IncomingMessage } from 'node:http';
import { FramegateError } from '../../../shared/errors.js';
import type { RouteConfig } from '../../model/route.js';
import { StatusError } from './statuses.js';

function tooLarge({ maxFrameSize }: RouteConfig): FramegateError {
  return new FramegateError('FRAME_TOO_LARGE', `the body is too large for maxFrameSize (${maxFrameSize} bytes)`);
}

/** Throws if the headers alone show that the body cannot be a payload. */
export function checkBodyHeaders({ headers }: IncomingMessage, route: RouteConfig): void {
  const codings = `${headers['content-encoding'] ?? ''},${headers['transfer-encoding'] ?? ''}`.split(',');
  if (codings.some((coding) => !/^\s*(identity|chunked)?\s*$/i.test(coding)))
    throw new StatusError(415, 'BAD_PAYLOAD', 'the body is the payload, and cannot be compressed; send it as it is');
  if (Number(headers['content-length']) > route.maxPayload) throw tooLarge(route);
}

/**
 * Stops reading at the first fault, or at `signal`. Memory is taken only as bytes come, and `charge` is told of them
 * first and may throw. They go into one buffer, since a chunk of one byte would cost a hundred as an object.
 */
export function readBody(
  request: IncomingMessage,
  route: RouteConfig,
  charge: (bytes: number) => void,
  signal: AbortSignal,
): Promise<Uint8Array> {
  const limit = Number(request.headers['content-length'] ?? route.maxPayload);
  let buffer = Buffer.alloc(0);
  let size = 0;
  function append(chunk: Buffer): void {
    const needed = size + chunk.length;
    if (needed > limit) throw tooLarge(route);
    charge(chunk.length);
    if (needed > buffer.length) buffer = Buffer.concat([buffer], Math.min(limit, Math.max(needed, 2 * size)));
    size += chunk.copy(buffer, size);
  }
  return new Promise((resolve, reject) => {
    const onData = (chunk: Buffer): void => {
      try {
        append(chunk);
      } catch (thrown) {
        stop(thrown);
      }
    };
    const stop = (error: unknown): void => {
      request.off('data', onData).pause();
      reject(error);
    };
    const onClose = (): void => {
      if (!request.readableEnded) stop(new FramegateError('CLOSED', 'the caller hung up before the end of its body'));
    };
    if (request.destroyed) return onClose();
    signal.addEventListener('abort', () => stop(signal.reason));
    request.on('data', onData).once('close', onClose);
    request.once('end', () => resolve(buffer.subarray(0, size)));
  });
}
