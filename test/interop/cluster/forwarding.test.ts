import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { setTimeout as delay } from 'node:timers/promises';
import { createClient } from 'redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { NodeAuthenticator, PROOF_HEADER } from '../../../server/cluster/node-authenticator.js';
import { NODES_KEY } from '../../../server/cluster/redis-scripts.js';
import { createBridge } from '../../../server/index.js';
import { chattyScale, SCALE, WEIGHT } from '../../server/api/support.js';
import { deadAddress, framedBackend, silentBackend } from '../../support/backends.js';
import { collect, failure, heard, plain, sdk } from '../../support/bridge.js';
import { createAuthority } from '../../support/certificates.js';
import { spawnNode, tempFolder } from '../../support/cli.js';
import { once } from '../../support/waits.js';
import { socketIo } from '../socket-io.js';
import { clientOnEach, SECRET, threeNodes } from './nodes.js';

const cluster = threeNodes();
const { nodes } = cluster;
let serial = 0;

/** A new shared route that the first node owns. `far` is its URL on another. */
async function share(backend, changes = {}, options = {}) {
  const name = `r${++serial}`;
  const route = { upstream: backend.address, connection: 'shared', charset: 'utf-8', ...changes };
  await cluster.serve({ [name]: route }, options);
  const near = await sdk(`${nodes[0].ws}/${name}`, { token: 'owner' });
  return { name, route, near, far: `${nodes[1].ws}/${name}` };
}

describe('through a bridge that is not the owner', () => {
  test('an api route gives the same JSON, and the same refusals', async () => {
    const scale = await chattyScale();
    const { far } = await share(scale, { api: SCALE });
    const [client, ws] = [await sdk(far, { codec: 'json' }), await plain(far)];
    expect(await client.request({ op: 'weigh' })).toEqual(WEIGHT);
    expect(await failure(client.request({ op: 'tare' }))).toMatchObject({ code: 'BAD_PAYLOAD', outcome: 'not-sent' });
    ws.send('{"op":"tare","grams":2}');
    while (JSON.parse(await ws.received.next()).event === 'weight');
    expect([ws.received.items.at(-1), scale.frames.items]).toEqual(['{"grams":2}', ['SI', 'TA 2 g']]);
  });
  test('SDK, plain and Socket.IO clients get their own replies, and each broadcast once', async () => {
    const backend = await framedBackend((text, reply) => reply(`re ${text}`));
    const { near, far } = await share(backend, { replies: { unsolicited: '^!' } });
    const [client, ws] = [await sdk(far), await plain(far)];
    const sockets = await Promise.all(['polling', 'websocket'].map((one) => socketIo(far, { transports: [one] })));
    const texts = (who) => Array.from({ length: 100 }, (_, index) => `${who} ${index}`);
    const replies = (who) => texts(who).map((text) => `re ${text}`);
    for (const text of texts('plain')) ws.send(text);
    const askers = [near, client].map((one) => (text) => one.request(text));
    askers.push(...sockets.map((socket) => async (text) => (await socket.emitWithAck('request', text)).payload));
    const answers = await Promise.all(askers.map((ask, who) => Promise.all(texts(who).map(ask))));
    expect(answers).toEqual(askers.map((_, who) => replies(who)));
    expect(await ws.received.reach(100)).toEqual(replies('plain'));

    const logs = [near, client, ...sockets].map(heard);
    backend.sockets.items[0].reply('!one', '!two');
    for (const log of logs) expect(await log.reach(2)).toEqual(['!one', '!two']);
    expect((await ws.received.reach(102)).slice(100)).toEqual(['!one', '!two']);
    expect(backend.sockets.items).toHaveLength(1);
  });

  test('a stream arrives whole, and leaving one drops the rest', async () => {
    const backend = await framedBackend((text, reply) => reply(`${text} 1`, `${text} 2`, `${text} end`));
    const client = await sdk((await share(backend, { replies: { last: 'end$' } })).far);
    for await (const _ of client.stream('left')) break;
    expect(await collect(client.stream('a'))).toEqual(['a 1', 'a 2', 'a end']);
    expect(await client.request('b')).toBe('b end');
  });

  test('an aborted call is never written if it waits, and its reply is dropped if it was', async () => {
    const backend = await silentBackend();
    const client = await sdk((await share(backend, { allowRequests: '[a-z]' })).far);
    const controller = new AbortController();
    const aborted = ['written', 'waiting'].map((text) => failure(client.request(text, { signal: controller.signal })));
    await backend.frames.reach(1);
    controller.abort();
    await Promise.all(aborted);
    // The owner refuses this at once, which shows that it has seen the aborts.
    expect(await failure(client.request('!'))).toMatchObject({ code: 'FORBIDDEN', outcome: 'not-sent' });
    const next = client.request('next');
    backend.sockets.items[0].reply('late');
    expect(await backend.frames.reach(2)).toEqual(['written', 'next']);
    backend.sockets.items[0].reply('own');
    expect(await next).toBe('own');
  });

  test('a dropped socket fails the written call, and the waiting one goes out on the next', async () => {
    const backend = await framedBackend((text, reply, socket) => (text === 'drop' ? socket.destroy() : reply(text)));
    const client = await sdk((await share(backend)).far);
    const [dropped, next] = await Promise.all([failure(client.request('drop')), client.request('next')]);
    expect([dropped.code, dropped.outcome, next]).toEqual(['UPSTREAM_CLOSED', 'unknown', 'next']);
    expect(client.states.items).toEqual(['reconnecting UPSTREAM_CLOSED', 'open']);
  });

  test('what a plain client sends just before it closes is all written', async () => {
    const backend = await silentBackend();
    const ws = await plain((await share(backend, { replies: 'none' })).far);
    const lines = Array.from({ length: 5000 }, (_, index) => `line ${index}`);
    for (const line of lines) ws.send(line);
    ws.close();
    expect(await backend.frames.reach(lines.length)).toEqual(lines);
  });

  test('a dead backend is named as on the owner', async () => {
    await cluster.serve({ dead: { upstream: await deadAddress(), connection: 'shared' } });
    const errors = [];
    for (const { ws } of nodes) errors.push(await failure(sdk(`${ws}/dead`)));
    expect(errors[0].code).toBe('UPSTREAM_UNREACHABLE');
    expect(errors.slice(1)).toEqual([errors[0], errors[0]]);
  });

  test("the backend is told the client's subject and address, and not the bridge's", async () => {
    const backend = await framedBackend(undefined, { framing: 'lf' });
    const envelope = { type: 'map-json', headers: ['client_subject', 'client_address'] };
    const auth = { tokens: ['owner', { token: 'far', subject: 'ada' }] };
    const { far } = await share(backend, { envelope }, { auth });
    const ws = await plain(`${far}?token=far`, [], { localAddress: '127.0.0.8' });
    ws.send(JSON.stringify({ headers: { client_subject: 'forged' }, payload: 1 }));
    expect(JSON.parse(await backend.frames.next()).headers).toEqual({
      client_subject: 'ada',
      client_address: '127.0.0.8',
    });
    expect((await failure(sdk(far, { token: 'wrong' }))).code).toBe('UNAUTHORIZED');
  });

  test('a client that stops reading is closed as slow, and it alone', async () => {
    const backend = await silentBackend();
    const { near, far } = await share(backend, { replies: 'none' }, { limits: { clientBuffer: '1MiB' } });
    const [slow, neighbour] = [await plain(far), await sdk(far)];
    const logs = [near, neighbour].map(heard);
    slow.pause();
    for (let count = 0; count < 200; count++) {
      backend.sockets.items[0].reply('x'.repeat(256 * 1024));
      await Promise.all(logs.map((log) => log.next()));
    }
    slow.resume();
    expect((await slow.closed).reason).toMatch(/^SLOW_CLIENT/);
    expect(slow.received.items.length).toBeLessThan(200);
    expect([near.state, neighbour.state]).toEqual(['open', 'open']);
  });

  test("a client that pauses within its bounds is not dropped for the owner's unanswered pings", async () => {
    const backend = await silentBackend();
    const { name, route, near, far } = await share(backend, { replies: 'none', maxFrameSize: '16MiB' });
    await nodes[0].serve({ [name]: route }, { ping: '400ms' });
    const paused = await plain(far);
    paused.pause();
    // One frame, so that all of it is held on the client's own bridge, and the owner has no backlog to excuse it.
    backend.sockets.items[0].reply('x'.repeat(16 * 1024 * 1024));
    await heard(near).next();
    await delay(5 * 400);
    paused.resume();
    await paused.received.next();
    backend.sockets.items[0].reply('after');
    expect(await Promise.race([paused.received.next(), paused.closed])).toBe('after');
  });

  test('with targets, each device has one socket, whichever bridge owns it', async () => {
    const devices = await Promise.all([0, 1].map((which) => framedBackend((text, reply) => reply(`${which} ${text}`))));
    await cluster.serve({ fleet: { targets: devices.map(({ address }) => address), connection: 'shared' } });
    for (const [which, device] of devices.entries()) {
      const clients = await clientOnEach(which ? nodes.toReversed() : nodes, `fleet?target=${device.address}`);
      const replies = await Promise.all(clients.map((client, who) => client.request(`from ${who}`)));
      expect(replies).toEqual([0, 1, 2].map((who) => `${which} from ${who}`));
      expect(device.sockets.items).toHaveLength(1);
    }
    expect((await failure(sdk(`${nodes[1].ws}/fleet?target=127.0.0.2:${devices[0].port}`))).code).toBe('FORBIDDEN');
  });
});

describe('handing the socket over', () => {
  test('reloads of every bridge, under steady requests, fail none and never open a second socket', async () => {
    const backend = await framedBackend();
    const { name, route } = await share(backend);
    const clients = await clientOnEach(nodes, name);
    let reloading = true;
    const loads = clients.map(async (client, who) => {
      for (let count = 0; reloading && count < 100_000; count++) {
        expect(await client.request(`${who} ${count}`)).toBe(`${who} ${count}`);
      }
    });
    for (const node of [...nodes, ...nodes]) {
      await node.serve({ [name]: { ...route, maxFrameSize: 1000 + ++serial } });
      await Promise.all(nodes.map(async ({ ws }) => (await sdk(`${ws}/${name}`)).request('newcomer')));
    }
    reloading = false;
    await Promise.all(loads);
    expect(backend.sockets.items.length).toBeGreaterThan(1);
    expect(backend.mostOpen).toBe(1);
  });

  test('two quick reloads do not free the lease while the old socket drains', async () => {
    const backend = await framedBackend((text, reply) => text === 'slow' || reply(text));
    const { name, route, near, far } = await share(backend);
    const slow = near.request('slow');
    await backend.frames.reach(1);
    for (const maxFrameSize of [100, 200]) await nodes[0].serve({ [name]: { ...route, maxFrameSize } });
    const newcomer = sdk(far);
    await Promise.race([newcomer, delay(500)]);
    backend.sockets.items[0].reply('done');
    expect([await slow, await (await newcomer).request('hi'), backend.mostOpen]).toEqual(['done', 'hi', 1]);
  });
});

describe('between bridges', () => {
  test("clients are forwarded to a path on an app's server, over TLS with client certificates", async () => {
    const authority = await createAuthority(tempFolder());
    const tls = { ...(await authority.issue('bridge')), ca: authority.ca };
    const pem = Object.fromEntries(Object.entries(tls).map(([part, file]) => [part, readFileSync(file)]));
    const app = createServer({ ...pem, requestCert: true });
    await once(app.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void app.close());
    const backend = await framedBackend();
    const routes = { secure: { upstream: backend.address, connection: 'shared', charset: 'utf-8' } };
    const advertise = `https://127.0.0.1:${app.address().port}/tcp`;
    const settings = { redis: `redis://${cluster.redis.address}`, advertise, secret: SECRET };
    const owner = createBridge({ log: 'silent', auth: 'none', routes, cluster: settings });
    onTestFinished(() => owner.close());
    await owner.attach(app, { path: '/tcp' });
    await plain(`${advertise}/secure`, [], pem);

    const other = await cluster.start(SECRET, {}, onTestFinished);
    await other.serve(routes, { tls });
    const client = await plain(`${other.url}/secure`, [], pem);
    client.send('hi');
    expect([await client.received.next(), backend.sockets.items.length]).toEqual(['hi', 1]);
  });

  test('a proof with a wrong secret, for another bridge, or used before is refused', async () => {
    const backend = await framedBackend();
    const { name } = await share(backend);
    const redis = await createClient({ url: `redis://${cluster.redis.address}` }).connect();
    const names = await redis.zRange(NODES_KEY, 0, -1);
    redis.destroy();
    const owner = names.find((node) => node.endsWith(nodes[0].url));
    const knock = ({ ws }, claim) => plain(`${ws}/${name}`, 'framegate.v1', { headers: { [PROOF_HEADER]: claim } });
    const { claim } = new NodeAuthenticator(SECRET, 'test').challenge(owner);
    expect(
      (await failure(knock(nodes[0], new NodeAuthenticator('wrong', 'test').challenge(owner).claim))).message,
    ).toContain('403');
    expect((await failure(knock(nodes[1], claim))).message).toContain('403');
    expect((await knock(nodes[0], claim)).protocol).toBe('framegate.v1');
    expect((await failure(knock(nodes[0], claim))).message).toContain('403');
  });

  test('a bridge with a wrong secret serves nobody, and says what to check', async () => {
    const backend = await framedBackend();
    const { name, route } = await share(backend);
    const routes = { [name]: { ...route, timeouts: { connect: '1s' } } };
    const stranger = await cluster.start('another secret', routes, onTestFinished);
    const error = await failure(sdk(`${stranger.ws}/${name}`));
    expect(error).toMatchObject({ code: 'UPSTREAM_UNREACHABLE', message: expect.stringContaining('cluster.secret') });
    expect(backend.sockets.items).toHaveLength(1);
  });

  test('a process that forwards clients and follows devices exits after close()', async () => {
    const { name, route } = await share(await framedBackend());
    const routes = { [name]: route, devices: { accept: 'tcp://127.0.0.1:0' } };
    await cluster.serve(routes);
    const address = await deadAddress();
    const options = {
      routes,
      cluster: { redis: `redis://${cluster.redis.address}`, advertise: `http://${address}`, secret: SECRET },
    };
    const child = spawnNode([
      '--input-type=module',
      '-e',
      `import { createBridge } from 'framegate';
       const bridge = createBridge(${JSON.stringify(options)});
       console.log((await bridge.listen('${address}')).url);
       process.stdin.resume().on('end', () => bridge.close());`,
    ]);
    const [url] = await child.printed('stdout', /http\S+/);
    expect(await (await sdk(`${url}/${name}`)).request('hi')).toBe('hi');
    child.stdin.end();
    expect((await child.exited).code).toBe(0);
  });
});

// Last, since it ends one of the bridges.
test('an owner that stops finishes its calls, and the waiting ones go out from another bridge', async () => {
  const backend = await framedBackend((text, reply) => text === 'slow' || reply(text));
  const { far } = await share(backend);
  const client = await sdk(far);
  const ws = await plain(far);
  const slow = client.request('slow');
  await backend.frames.reach(1);
  const stopped = nodes[0].close();
  expect((await ws.closed).code).toBe(1001);
  const next = client.request('next');
  backend.sockets.items[0].reply('done');
  await stopped;
  const redis = await createClient({ url: `redis://${cluster.redis.address}` }).connect();
  onTestFinished(() => redis.destroy());
  expect(await redis.get(`{framegate}:lease:r${serial}`)).not.toEqual(expect.stringContaining(nodes[0].url));
  expect([await slow, await next, backend.mostOpen]).toEqual(['done', 'next', 1]);
});
