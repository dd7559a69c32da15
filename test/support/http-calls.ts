// HTTP calls to a bridge, as a well-behaved client makes them and byte by byte.
import { request as httpRequest } from 'node:http';
import { onTestFinished } from 'vitest';
import { startRoute } from './bridge.js';
import { bareSocket, http } from './transports.js';
import { until } from './waits.js';

/** A bridge that takes calls for the text route `r`, whose URL is `calls`. */
export async function startHttpRoute(backend, route = {}, options = {}) {
  const bridge = await startRoute(backend, { charset: 'utf8', ...route }, { http: true, ...options });
  return Object.assign(bridge, { calls: `${bridge.http}/r` });
}

/** Adds `json` to a response of that type. */
export async function post(url, body, headers = {}) {
  const response = await http(url, { method: 'POST', body, headers });
  const isJson = response.headers['content-type'] === 'application/json';
  return { ...response, json: isJson ? JSON.parse(response.body) : undefined };
}

/** `200 BODY` for a success, and `STATUS CODE OUTCOME` for a failure. */
export async function outcome(url, body, headers) {
  const { status, json, body: text } = await post(url, body, headers);
  return (status < 300 ? `${status} ${text}` : `${status} ${json.code} ${json.outcome}`).trim();
}

/** Makes a call whose response is never read. `destroy()` hangs up. */
export function abandonedPost(url, body) {
  const request = httpRequest(url, { method: 'POST', agent: false }).on('error', () => {});
  onTestFinished(() => void request.destroy());
  return request.end(body);
}

export const postHead = (path, ...headers) =>
  [`POST ${path} HTTP/1.1`, 'Host: 127.0.0.1', ...headers, '', ''].join('\r\n');

export const rawPost = (path, body, ...headers) => postHead(path, `Content-Length: ${body.length}`, ...headers) + body;

/** A socket that has written `text`. `received(pattern)` resolves with all that has come, once that matches. */
export async function rawCaller(url, text) {
  const socket = await bareSocket(url);
  let answer = '';
  socket.on('data', (chunk) => {
    answer += chunk.toString('latin1');
  });
  socket.write(text);
  const received = (pattern) =>
    until(`a response that matches ${pattern}`, () => pattern.test(answer)).then(() => answer);
  return Object.assign(socket, { received });
}
