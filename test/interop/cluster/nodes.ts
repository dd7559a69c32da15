// Three bridges in this process around a real Redis. They serve a whole test file, since a new cluster waits out a lease.
import { afterAll, beforeAll } from 'vitest';
import { createBridge } from '../../../server/index.js';
import { sdk } from '../../support/bridge.js';
import { freePort, startRedis } from '../servers.js';

export const SECRET = 'a secret that the bridges share';
const BASE = { log: 'silent', shutdownTimeout: '20s', socketIo: true, auth: 'none' };

/** Each has the options `fixed`, through every reload. */
export function threeNodes(fixed = {}) {
  const endings = [];
  const cluster = {
    nodes: [],
    async start(secret = SECRET, routes = {}, whenDone = (end) => endings.push(end)) {
      const address = `127.0.0.1:${await freePort()}`;
      const own = {
        ...BASE,
        ...fixed,
        cluster: { redis: `redis://${cluster.redis.address}`, advertise: `http://${address}`, secret },
      };
      const bridge = createBridge({ ...own, routes });
      whenDone(() => bridge.close());
      await bridge.listen(address);
      const serve = (next, options) => bridge.reload({ ...own, ...options, routes: next });
      return Object.assign(bridge, { ws: bridge.url.replace('http', 'ws'), serve });
    },
    serve: (routes, options) => Promise.all(cluster.nodes.map((node) => node.serve(routes, options))),
  };
  beforeAll(async () => {
    cluster.redis = await startRedis({ whenDone: (end) => endings.push(end) });
    cluster.nodes.push(...(await Promise.all([cluster.start(), cluster.start(), cluster.start()])));
  });
  afterAll(async () => {
    for (const end of endings.reverse()) await end();
  });
  return cluster;
}

/** A client on each node. The first node gets the first, and so owns a shared route. */
export async function clientOnEach(nodes, path, options) {
  const clients = [];
  for (const node of nodes) clients.push(await sdk(`${node.ws}/${path}`, options));
  return clients;
}
