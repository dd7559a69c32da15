import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { FramegateError } from '../../../shared/errors.js';

export const JSON_TYPE = 'application/json';

/** An HTML form can navigate a browser to a response, which must then be neither run as a page nor cached. */
const HEADERS = {
  'Cache-Control': 'no-store',
  'Content-Security-Policy': "default-src 'none'; sandbox",
  'X-Content-Type-Options': 'nosniff',
  Vary: 'Origin',
};

const PREFLIGHT_MAX_AGE_SECONDS = 600;

/** Closing a socket with input unread resets it, and the refusal may be lost. So this much is read and dropped first. */
const DISCARD_MS = 1000;
const DISCARD_BYTES = 16 * 1024 * 1024;

/** For a request whose origin has passed. A WebSocket takes the page's cookies along, and so may a call. */
export function allowOrigin({ headers: { origin } }: IncomingMessage, response: ServerResponse): void {
  if (origin === undefined) return;
  response.setHeader('Access-Control-Allow-Origin', origin).setHeader('Access-Control-Allow-Credentials', 'true');
}

function discardBody(request: IncomingMessage, response: ServerResponse): void {
  let discarded = 0;
  const timer = setTimeout(() => response.end(), DISCARD_MS);
  response.once('close', () => clearTimeout(timer));
  request.once('end', () => response.end());
  request.on('data', ({ length }: Buffer) => {
    discarded += length;
    if (discarded > DISCARD_BYTES) request.pause();
  });
  request.resume();
}

function hasBodyToCome({ complete, headers }: IncomingMessage): boolean {
  return !complete && (Number(headers['content-length']) > 0 || 'transfer-encoding' in headers);
}

export function respond(
  response: ServerResponse,
  status: number,
  headers: OutgoingHttpHeaders,
  body?: Uint8Array,
): void {
  if (response.destroyed) return;
  const closes = hasBodyToCome(response.req);
  if (closes) response.shouldKeepAlive = false;
  response.writeHead(status, { ...HEADERS, ...headers, ...(body && { 'Content-Length': body.length }) });
  if (!closes || !response.socket) response.end(body);
  else {
    if (body) response.write(body);
    discardBody(response.req, response);
  }
}

/** `frames` is a JSON array of those that came before the failure. */
export function respondWithError(
  response: ServerResponse,
  status: number,
  { code, message, outcome }: Pick<FramegateError, 'code' | 'message' | 'outcome'>,
  frames?: string,
): void {
  const json = JSON.stringify({ code, message, outcome });
  const body = Buffer.from(`${frames ? `${json.slice(0, -1)},"frames":${frames}}` : json}\n`);
  respond(
    response,
    status,
    { 'Content-Type': JSON_TYPE, ...(status === 401 && { 'WWW-Authenticate': 'Bearer' }) },
    body,
  );
}

export function respondToPreflight({ headers }: IncomingMessage, response: ServerResponse): void {
  respond(response, 204, {
    'Access-Control-Allow-Methods': 'POST',
    // Any, since an `authorize` hook may read a header of its own.
    'Access-Control-Allow-Headers': headers['access-control-request-headers']?.replace(/[^ -~]/g, '') ?? '',
    'Access-Control-Max-Age': PREFLIGHT_MAX_AGE_SECONDS,
    ...(headers['access-control-request-private-network'] && { 'Access-Control-Allow-Private-Network': 'true' }),
  });
}
