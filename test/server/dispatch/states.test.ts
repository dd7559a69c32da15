import { expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { Call } from '../../../server/dispatch/call.js';
import { FramegateError } from '../../../shared/errors.js';
import { sdk } from '../../support/bridge.js';
import { record } from '../../support/records.js';
import { once } from '../../support/waits.js';

const error = new FramegateError('TIMEOUT', 'late');

test.each([
  ['be written twice', ['written'], (call) => call.moveTo('written')],
  ['go back to the queue once written', ['written'], (call) => call.moveTo('queued')],
  ['be answered before it is written', [], (call) => call.reply(Buffer.from('a'), true)],
  ['fail after its reply', ['written', 'done'], (call) => call.fail(error)],
  ['fail twice', ['unsent'], (call) => call.fail(error)],
])('a call cannot %s, and its caller hears nothing of the attempt', (_name, steps, act) => {
  const heard = [];
  const caller = { onReply: () => heard.push('reply'), onFailed: () => heard.push('failed') };
  const call = new Call(caller, 1, 'request', Buffer.from('q'));
  for (const step of steps) call.moveTo(step);
  expect(() => act(call)).toThrow('cannot become');
  expect(heard).toEqual([]);
});

test('the SDK takes a READY out of turn for a bad record, and does not run setup again', async ({ onTestFinished }) => {
  const server = new WebSocketServer({ port: 0, host: '127.0.0.1' });
  onTestFinished(() => server.close());
  await once(server, 'listening');
  const ready = record(0x81, 0, 0, '{"calls":1,"bytes":1,"maxPayload":1,"window":0,"ping":0}');
  server.on('connection', (ws) => ws.send(ready));
  let setups = 0;
  const client = await sdk(`ws://127.0.0.1:${server.address().port}/r`, { reconnect: false, setup: () => setups++ });
  for (const ws of server.clients) ws.send(ready);
  expect([(await client.errors.next()).message, setups]).toEqual([expect.stringContaining('does not speak'), 1]);
});
