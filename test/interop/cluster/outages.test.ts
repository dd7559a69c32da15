// The set-up of docs/operating/cluster.md, with three bridge processes, under steady requests while its parts are ended.
import { join } from 'node:path';
import { createClient } from 'redis';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { PREFIX } from '../../../server/cluster/redis-scripts.js';
import { framedBackend, Log } from '../../support/backends.js';
import { failure, sdk } from '../../support/bridge.js';
import { startCli, tempFolder } from '../../support/cli.js';
import { codeBlock } from '../../support/docs.js';
import { freePort, startConfigured, startRedis } from '../servers.js';
import { socketIo } from '../socket-io.js';

const PAGE = 'docs/operating/cluster.md';
const token = 'a-token-for-the-cluster';
const MAX_REQUESTS = 20_000;

async function startNode(redis, device, printer) {
  const listen = `127.0.0.1:${await freePort()}`;
  const options = { ...parse(codeBlock(PAGE, 'yaml', 'Set-up')), listen, trustProxy: '127.0.0.1', socketIo: true };
  Object.assign(options.cluster, { redis: `redis://${redis.address}`, advertise: `http://${listen}` });
  Object.assign(options.routes.scale, { upstream: device.address, replies: { inFlight: 64 } });
  options.routes.printer = { upstream: printer.address };
  const file = join(tempFolder({ 'node.json': JSON.stringify(options) }), 'node.json');
  return startCli(['--config', file], { env: { TOKEN: token, CLUSTER_SECRET: 'a secret that the bridges share' } });
}

/** Asks one thing after another until the test ends. `served()` resolves with the reply to a request made from now on. */
function keepAsking(client, name) {
  const load = { failures: [], wrong: [], answered: new Log(), asked: 0 };
  let stopped = false;
  onTestFinished(() => {
    stopped = true;
  });
  (async () => {
    while (!stopped && load.asked < MAX_REQUESTS) {
      const number = ++load.asked;
      try {
        const reply = await client.request(`${name} ${number}`);
        if (reply !== `re ${name} ${number}`) load.wrong.push(reply);
        load.answered.add(number);
      } catch (error) {
        load.failures.push(error);
      }
    }
  })();
  load.served = async () => {
    const { asked, answered } = load;
    while (!(answered.items.at(-1) > asked)) await answered.reach(answered.items.length + 1);
  };
  return load;
}

async function startSite() {
  const answer = (text, reply) => text.startsWith('hang') || setTimeout(reply, 20, `re ${text}`);
  const [redis, device, printer] = await Promise.all([startRedis(), framedBackend(answer), framedBackend(answer)]);
  const nodes = await Promise.all([0, 1, 2].map(() => startNode(redis, device, printer)));
  const haproxy = await startConfigured('haproxy', ['-db', '-f'], (port) =>
    `global\n  maxconn 200\n${codeBlock(PAGE, 'haproxy', 'HAProxy')}`
      .replace('bind :80', `bind 127.0.0.1:${port}`)
      .replace(/192\.0\.2\.(\d):8080/g, (_, number) => new URL(nodes[number - 1].http).host),
  );
  const open = (route) => sdk(`ws://${haproxy.address}/${route}`, { token });
  const clients = await Promise.all(Array.from({ length: 6 }, () => open('scale')));
  const site = {
    redis,
    device,
    nodes,
    clients,
    open,
    loads: clients.map((client, index) => keepAsking(client, `client ${index}`)),
    served: () => Promise.all(site.loads.map((load) => load.served())),
    async tellRedis(...command) {
      const client = await createClient({ url: `redis://${redis.address}` }).connect();
      return client.sendCommand(command).finally(() => client.destroy());
    },
    async owner() {
      const holder = await site.tellRedis('GET', `${PREFIX}lease:scale`);
      return nodes.find(({ http }) => holder.endsWith(http));
    },
  };
  await site.served();
  for (const { http } of nodes) {
    const metrics = await (await fetch(`${http}/metrics?token=${token}`)).text();
    expect(metrics).toMatch(/^framegate_clients\{.*route="scale".*\} [1-9]/m);
  }
  const sticky = { auth: { token }, transports: ['polling'], withCredentials: true };
  const poller = await socketIo(`http://${haproxy.address}/scale`, sticky);
  expect(String((await poller.emitWithAck('request', 'poll')).payload)).toBe('re poll');
  poller.close();
  return site;
}

function expectNoHarm({ loads, device }, mostOpen = 1) {
  expect(loads.flatMap(({ wrong }) => wrong)).toEqual([]);
  expect(device.mostOpen).toBe(mostOpen);
  // Nothing was written twice, and nothing that failed as not-sent was written at all.
  expect(new Set(device.frames.items).size).toBe(device.frames.items.length);
  for (const [index, { answered, failures, asked }] of loads.entries()) {
    const written = device.frames.items.filter((text) => text.startsWith(`client ${index} `));
    expect(written.length).toBeLessThanOrEqual(asked - failures.filter(({ outcome }) => outcome === 'not-sent').length);
    expect(written.length).toBeGreaterThanOrEqual(answered.items.length);
  }
}

async function killOwner(site) {
  const owner = await site.owner();
  // From here on the device answers nothing on this socket, so that every client has a call in flight.
  site.device.sockets.items.at(-1).write = () => true;
  const inFlight = site.clients.map((client, index) => failure(client.request(`hang ${index}`)));
  const hanging = () => site.device.frames.items.filter((text) => text.startsWith('hang'));
  await vi.waitFor(() => expect(hanging()).toHaveLength(6), 30_000);
  const killedAt = performance.now();
  owner.kill('SIGKILL');
  for (const error of await Promise.all(inFlight))
    expect(error).toMatchObject({ code: 'BRIDGE_UNREACHABLE', outcome: 'unknown' });
  await site.served();
  const outage = performance.now() - killedAt;
  console.log(`every client was served again ${(outage / 1000).toFixed(1)} s after the owner was killed`);
  expect(outage).toBeLessThan(10_000);
  expectNoHarm(site);
}

/** The shared socket closes, dedicated routes go on, and the shared one is back after `restore`. */
async function loseRedis(site, lose, restore = () => {}) {
  const printer = await site.open('printer');
  const closed = site.device.closes.items.length;
  await lose();
  await site.device.closes.reach(closed + 1);
  expect(await printer.request('old')).toBe('re old');
  expect(await (await site.open('printer')).request('new')).toBe('re new');
  await restore();
  await site.served();
  expect(printer.states.items).toEqual([]);
  expectNoHarm(site);
}

/** The one case with two connections, as the page says. The old one goes when its bridge wakes. */
async function freezeOwner(site) {
  const owner = await site.owner();
  const client = await sdk(`${site.nodes.find((node) => node !== owner).ws}/scale`, { token });
  owner.kill('SIGSTOP');
  expect(await failure(client.request('hang frozen'))).toMatchObject({
    code: 'BRIDGE_UNREACHABLE',
    outcome: 'unknown',
  });
  expect(await client.request('meanwhile')).toBe('re meanwhile');
  owner.kill('SIGCONT');
  await site.served();
  await vi.waitFor(() => expect(site.device.open.size).toBe(1), 30_000);
  expectNoHarm(site, 2);
}

// Each step waits out a lease or two, so the three sites run side by side.
test('no reply is wrong and service returns when the owner or Redis is killed, frozen or emptied', async () => {
  const [one, two, three] = await Promise.all([startSite(), startSite(), startSite()]);
  const signal = (name) => () => two.redis.kill(name);
  await Promise.all([
    killOwner(one).then(() => loseRedis(one, one.redis.stop, () => startRedis({ port: one.redis.port }))),
    loseRedis(two, signal('SIGSTOP'), signal('SIGCONT')),
    loseRedis(three, () => three.tellRedis('FLUSHALL')).then(() => freezeOwner(three)),
  ]);
  for (const node of two.nodes) node.kill('SIGTERM');
  for (const node of two.nodes) expect((await node.exited).code).toBe(0);
});
