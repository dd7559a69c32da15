// What one feature adds to a round trip: a route with it, beside the same route without it.
import { connect } from '../../dist/client-node.js';
import { createAuthority } from '../support/certificates.js';
import { httpCalls, roundTrips, sdkCalls } from './generator.js';
import { folder, installed, startEcho, startServer } from './processes.js';
import { WORKLOADS } from './relay.js';
import { today } from './relays.js';
import { column, interleaved, median, ratio, table } from './report.js';

const { lockstep, pipelined, bulk } = WORKLOADS;
const SHARED = { connection: 'shared', replies: { inFlight: lockstep.clients } };
const PAYLOAD = Buffer.alloc(lockstep.size, 'x');
/** 64 bytes of UTF-8, with characters that must be converted. */
const text = (characters) => ({ request: Buffer.from(characters + 'x'.repeat(64 - Buffer.byteLength(characters))) });

const plain = (workload, settings) => (server, timing) =>
  roundTrips(server, { ...today, ...settings }, workload, timing);
const bySdk = (server, timing) => sdkCalls(server, { ...lockstep, payload: PAYLOAD }, timing);
const byHttp = (server, timing) => httpCalls(server, { ...lockstep, payload: PAYLOAD }, timing);

/** Two bridges, measured as one. The clients are on the bridge that does not have the socket. */
async function startCluster(echo, redis) {
  const options = (port) => ({
    auth: 'none',
    cluster: {
      redis: `redis://127.0.0.1:${redis.port}`,
      advertise: `http://127.0.0.1:${port}`,
      secret: 's'.repeat(32),
    },
  });
  const owner = await today.start(echo, SHARED, options);
  const first = await connect(`ws://127.0.0.1:${owner.port}/r`, { wait: true });
  const other = await today.start(echo, SHARED, options);
  return {
    port: other.port,
    cpu: () => owner.cpu() + other.cpu(),
    stop: () => first.close().then(() => Promise.all([owner.stop(), other.stop(), redis.stop()])),
  };
}

const startRedis = () => startServer((port) => ['redis-server', '--bind', '127.0.0.1', '--port', port, '--save', '']);

/** Each is a title, and how to start and to load the bridge, with the feature and without it. */
function cases(echo, secureEcho, { ca, ...certificate }) {
  const bridge = (route, options) => () => today.start(echo, route, options);
  const routeOption = (title, route, load) => [title, [bridge(route), plain(load)], [bridge(), plain(load)]];
  const secure = bridge({ upstream: `tls://127.0.0.1:${secureEcho.port}`, tls: { ca } }, { tls: certificate });
  return [
    ...Object.entries({ lockstep, pipelined, bulk }).map(([name, load]) => [
      `TLS on both sides, ${name}`,
      [secure, plain(load, { ca })],
      [bridge(), plain(load)],
    ]),
    ...Object.entries({ lockstep, pipelined }).flatMap(([name, load]) => [
      routeOption(`charset: windows-1252, ${name}`, { charset: 'windows-1252' }, { ...load, ...text('20 °C, 5 €') }),
      routeOption(`charset: shift_jis, ${name}`, { charset: 'shift_jis' }, { ...load, ...text('重量は百グラムです') }),
      routeOption(`checksum: crc-16/modbus, ${name}`, { checksum: 'crc-16/modbus' }, load),
    ]),
    ['an HTTP call, over an SDK call', [bridge(SHARED, { http: true }), byHttp], [bridge(SHARED), bySdk]],
    [
      'a call forwarded through a cluster',
      [async () => startCluster(echo, await startRedis()), bySdk],
      [bridge(SHARED), bySdk],
    ],
  ];
}

export async function featuresBench({ rounds, seconds, only }) {
  if (!installed('redis-server')) throw new Error('the part "features" needs redis-server, for the cluster');
  const authority = await createAuthority(folder);
  const certificate = await authority.issue('bench');
  const [echo, secureEcho] = [await startEcho(), await startEcho(certificate)];
  const rows = [];
  for (const [title, ...sides] of cases(echo, secureEcho, { ca: authority.ca, ...certificate })) {
    if (!only.test(title)) continue;
    const contenders = [];
    for (const [start, load] of sides) {
      const server = await start();
      await load(server, { warmUp: 1, seconds: 1 });
      contenders.push({ server, load });
    }
    const results = await interleaved(contenders, rounds, ({ server, load }) => load(server, { warmUp: 0.5, seconds }));
    await Promise.all(contenders.map(({ server }) => server.stop()));
    const [on, off] = results.map((runs) => column(runs, 'cpu'));
    rows.push([title, median(on), median(off), ratio(on, off)]);
  }
  await Promise.all([echo.stop(), secureEcho.stop()]);
  table('a round trip with one feature', ['feature', 'µs of CPU', 'without it', 'ratio'], rows);
}
