// One way to come to a bridge by each of its transports, so that a test can be run over all of them.

import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { connect as connectTcp } from 'node:net';
import { io } from 'socket.io-client';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { Log } from './backends.js';
import { plain, sdk } from './bridge.js';
import { described, once } from './waits.js';

export const TRANSPORTS = ['plain', 'sdk', 'polling', 'websocket'];

/** A Socket.IO client. `states`, `messages` and `failures` log those events, and `answer` is the connect error or undefined. */
export function socketIo(url, transport, options = {}) {
  const socket = io(url, { transports: [transport], forceNew: true, reconnection: false, ...options });
  onTestFinished(() => void socket.disconnect());
  const logs = { states: new Log(), messages: new Log(), failures: new Log(), connects: new Log() };
  for (const [name, log] of Object.entries(logs)) socket.on(name.slice(0, -1), (item) => log.add(item));
  const answer = new Promise((resolve) => socket.once('connect', () => resolve()).once('connect_error', resolve));
  const gone = new Promise((resolve) => socket.once('disconnect', resolve));
  return Object.assign(socket, logs, {
    answer: described("Socket.IO's connect or connect_error", answer),
    gone: described("Socket.IO's disconnect", gone),
  });
}

export async function joined(url, transport, options) {
  const socket = socketIo(url, transport, options);
  const error = await socket.answer;
  if (error) throw error;
  return socket;
}

function refusedBy(message) {
  const status = /response: (\d+)/.exec(message)?.[1];
  return { refused: status ? Number(status) : 'no connection', message };
}

async function visitPlain(url, { token, headers, tls }) {
  const authorization = token === undefined ? {} : { Authorization: `Bearer ${token}` };
  const ws = await plain(url, [], { headers: { ...headers, ...authorization }, ...tls }).catch((error) => error);
  if (ws instanceof Error) return refusedBy(ws.message);
  const ended = ws.closed.then(({ code, reason }) => {
    const [, refused = 'dropped', message] = /^(\w+): (.*)$/.exec(reason) ?? [];
    return { refused, message, closeCode: code };
  });
  const ask = async (text) => {
    ws.send(text);
    return String(await ws.received.next());
  };
  // Only traffic tells a plain client that it is in.
  return Promise.race([ended, ask('hello').then(() => ({ ask, ended, leave: () => ws.close() }))]);
}

async function visitSdk(url, { token, headers, tls }) {
  class Dressed extends WebSocket {
    constructor(address, protocol) {
      super(address, protocol, { headers, ...tls });
    }
  }
  const client = await sdk(url, { token, WebSocket: Dressed, reconnect: false }).catch((error) => error);
  const outcome = ({ code, message }) =>
    code === 'BRIDGE_UNREACHABLE' ? refusedBy(message) : { refused: code, message };
  if (client instanceof Error) return outcome(client);
  return {
    ask: (text) => client.request(text),
    ended: client.errors.next().then(outcome),
    leave: () => client.close(),
  };
}

/** The polling client will not send a Host of the test's choosing, so the agent that it is given does. */
async function agentFor(url, headers, tls) {
  const { Agent } = await import(url.protocol === 'https:' ? 'node:https' : 'node:http');
  const agent = new Agent({ ...tls });
  const { addRequest } = agent;
  agent.addRequest = (request, ...rest) => {
    for (const [name, value] of Object.entries(headers ?? {})) request.setHeader(name, value);
    addRequest.call(agent, request, ...rest);
  };
  return agent;
}

async function visitSocketIo(url, transport, { token, headers, tls }) {
  const socket = socketIo(url.href, transport, { auth: { token }, agent: await agentFor(url, headers, tls) });
  const error = await socket.answer;
  if (error?.data) return { refused: error.data.code, message: error.data.message };
  if (error) return refusedBy(error.description?.message ?? `response: ${error.description || 'none'}`);
  const ended = socket.gone.then(() => {
    const { code = 'dropped', message } = socket.states.items.at(-1) ?? {};
    return { refused: code, message };
  });
  const ask = async (text) => String((await socket.emitWithAck('request', text)).payload);
  return { ask, ended, leave: () => socket.disconnect() };
}

/**
 * Resolves with `{ refused, message }`, where `refused` is an HTTP status or an error code. Or, once it is in, with
 * `ask(text)`, `leave()`, and `ended`, a promise of the former. The route's backend must answer every frame.
 */
export function visit(transport, base, { route = 'r', target, ...credentials } = {}) {
  const url = new URL(`${base}/${route}`);
  if (target !== undefined) url.searchParams.set('target', target);
  if (transport === 'plain') return visitPlain(url.href.replace('http', 'ws'), credentials);
  return transport === 'sdk' ? visitSdk(url.href, credentials) : visitSocketIo(url, transport, credentials);
}

/** Unlike `fetch`, it sends any header, and leaves no socket open. */
export async function http(url, { body: sent, ...options } = {}) {
  const request = (url.startsWith('https') ? httpsRequest : httpRequest)(url, { agent: false, ...options });
  const [response] = await once(request.end(sent), 'response');
  const body = Buffer.concat(await response.toArray()).toString();
  return { status: response.statusCode, headers: response.headers, body };
}

/** A bare socket to a bridge's port. `closed` gives all that it was sent. */
export async function bareSocket(url, options = {}) {
  const { hostname, port } = new URL(url);
  const socket = connectTcp({ host: hostname, port, ...options }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  let text = '';
  socket.on('data', (chunk) => {
    text += chunk.toString('latin1');
  });
  const closed = new Promise((resolve) => socket.on('close', () => resolve(text)));
  await once(socket, 'connect');
  return Object.assign(socket, { ended: described("a bare socket's close", closed) });
}

export { upgradeRequest } from './raw-clients.js';
