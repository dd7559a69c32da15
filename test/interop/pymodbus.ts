import { connect } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { rawBackend } from '../support/backends.js';
import { runPython, scriptPath } from './python.js';
import { PYTHON, startServer } from './servers.js';

/**
 * In unit 1, register n holds 1000 + n, and every third bit is on. In unit 7 the four tables all differ, and unit 9 takes
 * no write of a single value. `ask(...calls)` gives the results of pymodbus's own client, by python/modbus_client.py.
 */
export async function startPlc(framer = 'tcp', options = {}) {
  const server = await startServer(PYTHON, (port) => [scriptPath('modbus_server'), framer, port], options);
  return Object.assign(server, { ask: (...calls) => runPython('modbus_client', { framer, port: server.port, calls }) });
}

/** It pauses inside each reply, at a place that moves from one reply to the next. */
export function pausingRelay({ port }, pauseMs, echoes = false) {
  let replies = 0;
  return rawBackend(async (bridge) => {
    const meter = connect(port, '127.0.0.1');
    bridge.on('close', () => meter.end()).pipe(meter);
    if (echoes) bridge.on('data', (request) => bridge.write(request));
    for await (const reply of meter) {
      const cut = 1 + (replies++ % (reply.length - 1));
      bridge.write(reply.subarray(0, cut));
      await delay(pauseMs);
      bridge.write(reply.subarray(cut));
    }
  });
}
