import { expect, test } from 'vitest';
import { jsonRpcOneWay, jsonRpcRules, jsonRpcUnsolicited } from '../../../server/presets/json-rpc.js';
import { framedBackend } from '../../support/backends.js';
import { failure, heard, sdk, startRoute } from '../../support/bridge.js';
import { bytes, socketWith } from './rules.js';

test.each([
  ['{"method":"a","params":{"id":1}}', true],
  ['{"id":1,"result":null}', true],
  ['{"id":1,"method":"a"}', false],
  ['{"id":null,"method":"a"}', true],
  ['{"id":null,"method":"a","jsonrpc":"2.0"}', false],
  ['{"id":null,"method":"a","id":1}', false],
  ['{"\\u0069d":1,"method":"a","result":1}', false],
  ['[{"method":"a"}]', false],
])('%s is one-way: %s', (payload, oneWay) => {
  expect(jsonRpcOneWay(bytes(payload))).toBe(oneWay);
});

test.each([
  ['{"ID":1,"method":"a"}', 'lower case'],
  ['{"id":1,"result":0,"Method":"a"}', 'lower case'],
  ['{"method":"$/cancelRequest","params":{"id":1}}', 'cancelRequest'],
])('%s is refused on a shared socket only', (payload, reason) => {
  expect(socketWith(jsonRpcRules, true).send(payload)).toContain(reason);
  expect(socketWith(jsonRpcRules).send(payload)).toBeUndefined();
});

test("Invalid Request is a reply, until a client's answer may have earned it", () => {
  const socket = socketWith(jsonRpcRules, true);
  const error = (code) => `{"id":1,"error":{"code":${code}}}`;
  socket.send('{"method":"note"}');
  socket.send('{"id":null,"method":"note"}');
  expect(socket.hear(error(-32600))).toEqual(['reply']);
  socket.send('{"id":1,"result":0}');
  expect(socket.hear(error(-32601), error(-32600))).toEqual(['reply', { doubt: expect.any(String) }]);
});

test("clients share an id, and the server's request with that id answers neither", async () => {
  const answer = (text, reply) => {
    const { id, params } = JSON.parse(text);
    reply(JSON.stringify({ id, method: 'ask' }), JSON.stringify({ id, result: params }));
  };
  const backend = await framedBackend(answer, { framing: 'lf' });
  const { route } = await startRoute(backend, { preset: 'json-rpc', connection: 'shared' });
  const clients = await Promise.all([0, 1].map(() => sdk(route, { codec: 'json' })));
  const replies = await Promise.all(
    clients.map((client, who) => client.request({ id: 'x', method: 'a', params: who })),
  );
  expect(replies).toEqual([0, 1].map((result) => ({ id: 'x', result })));
  expect(await heard(clients[0]).reach(2)).toMatchObject([{ method: 'ask' }, { method: 'ask' }]);
  expect((await failure(clients[0].send([{ id: 1, method: 'a' }]))).code).toBe('BAD_PAYLOAD');
});

test.each([
  ['{"id":1,"method":"status","result":"x"}', false],
  ['{"id":1,"method":"status","result":null}', false],
  ['{"id":1,"method":"status","error":{"code":1}}', false],
  ['{"id":null,"method":"status","error":{"code":1}}', false],
  ['{"method":"status","result":"x"}', false],
  ['{"id":1,"method":"ask","params":{"result":1}}', true],
  ['{"id":null,"method":"note","params":[],"result":null,"error":null}', true],
])("%s is the server's own: %s", (frame, unsolicited) => {
  expect(jsonRpcUnsolicited(bytes(frame))).toBe(unsolicited);
});

test('a reply that repeats the method goes to its caller alone', async () => {
  const answer = (text, reply) => reply(JSON.stringify({ ...JSON.parse(text), result: 'x' }), '{"method":"note"}');
  const backend = await framedBackend(answer, { framing: 'lf' });
  const { route } = await startRoute(backend, { preset: 'json-rpc', connection: 'shared' });
  const [caller, bystander] = await Promise.all([0, 1].map(() => sdk(route, { codec: 'json' })));
  expect(await caller.request({ id: 7, method: 'status' })).toEqual({ id: 7, method: 'status', result: 'x' });
  expect(await heard(bystander).next()).toEqual({ method: 'note' });
});
