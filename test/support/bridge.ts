// A bridge in this process, and clients for it. Each is closed when its test ends.

import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { connect } from '../../client/node.js';
import { Bridge } from '../../server/bridge.js';
import { Log } from './backends.js';
import { described, once, until, waitFor } from './waits.js';

const EVENTS = ['client:open', 'client:close', 'upstream:open', 'upstream:close', 'upstream:error', 'warning'];

/**
 * Adds `http`, `ws`, a log of each event in `events`, `metric(name, labels)`, and `hasRead(count)`, which waits until
 * that many bytes have come from backends. With a `clock` among the options, its timeouts run on that.
 */
export async function startBridge({ clock, ...options }, address = '127.0.0.1:0') {
  const bridge = new Bridge({ log: 'silent', shutdownTimeout: '2s', ...options }, clock);
  onTestFinished(() => bridge.close());
  const events = Object.fromEntries(EVENTS.map((name) => [name, new Log()]));
  for (const name of EVENTS) bridge.on(name, (event) => events[name].add(event));
  const { url } = await bridge.listen(address);
  const metric = async (name, labels = '') => {
    const lines = (await (await fetch(`${url}/metrics`)).text()).split('\n');
    const line = lines.find((text) => text.startsWith(`framegate_${name}{`) && text.includes(labels));
    return Number(line?.split(' ').at(-1) ?? 0);
  };
  const hasRead = (count) =>
    until(`the bridge to read ${count} bytes`, async () => (await metric('bytes_total', 'from_backend')) >= count);
  return Object.assign(bridge, { http: url, ws: url.replace('http', 'ws'), events, metric, hasRead });
}

/** A bridge with the one route `r`, whose URL is `route`. */
export async function startRoute(backend, route = {}, options = {}) {
  const bridge = await startBridge({ ...options, routes: { r: { upstream: backend.address, ...route } } });
  return Object.assign(bridge, { route: `${bridge.ws}/r` });
}

/** An SDK connection with the text codec. `states` logs each change, as `state` or `state CODE`. */
export async function sdk(url, options = {}) {
  const connection = await connect(url, { codec: 'text', ...options });
  onTestFinished(() => void connection.close());
  const states = new Log();
  const errors = new Log();
  connection.on('state', (state, error) => {
    if (error) errors.add(error);
    states.add(error ? `${state} ${error.code}` : state);
  });
  return Object.assign(connection, { states, errors });
}

export function heard(connection) {
  const messages = new Log();
  connection.on('message', (message) => messages.add(message));
  return messages;
}

/** A client with no SDK. `received` logs strings for text and Buffers for binary; `closed` gives the code and reason. */
export async function plain(url, protocols, options) {
  const ws = new WebSocket(url, protocols, { maxPayload: 0, ...options });
  onTestFinished(() => ws.terminate());
  const received = new Log();
  ws.on('message', (data, isBinary) => received.add(isBinary ? data : data.toString()));
  ws.on('error', () => {});
  const closed = new Promise((resolve) => ws.on('close', (code, reason) => resolve({ code, reason: String(reason) })));
  await once(ws, 'open');
  return Object.assign(ws, { received, closed: described("a plain client's close", closed) });
}

/** What a promise rejects with. It fails the test by resolving. */
export function failure(promise) {
  return waitFor(() => 'a failure', promise).then(
    (value) => Promise.reject(new Error(`expected a failure, and got ${JSON.stringify(value)}`)),
    (error) => error,
  );
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}
