// A client written from docs/reference/protocol.md alone, with none of the project's code.

import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { Log } from './backends.js';
import { record } from './raw-clients.js';
import { once } from './waits.js';

export { record };

export function recordsIn(message) {
  const records = [];
  for (let at = 0; at < message.length; at += 13 + message.readUInt32BE(at + 9)) {
    const body = message.toString('utf8', at + 13, at + 13 + message.readUInt32BE(at + 9));
    records.push({ type: message[at], id: message.readUInt32BE(at + 1), value: message.readUInt32BE(at + 5), body });
  }
  return records;
}

/** Resolves once READY has come, with its body as `terms`. */
export async function recordClient(url) {
  const ws = new WebSocket(url, 'framegate.v1');
  onTestFinished(() => ws.terminate());
  const records = new Log();
  const messages = new Log();
  ws.on('message', (message) => {
    messages.add(message);
    for (const one of recordsIn(message)) records.add(one);
  });
  await once(ws, 'open');
  ws.send(record(0x01, 0, 0, '{}'));
  return Object.assign(ws, { records, messages, terms: JSON.parse((await records.next()).body) });
}
