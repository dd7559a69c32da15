// Metrics, events and logs, which dashboards and alerts are written against. Each version gets the same traffic.

import { io } from 'socket.io-client';
import { describe, test } from 'vitest';
import { deadAddress, framedBackend, Log } from '../support/backends.js';
import { failure, plain } from '../support/bridge.js';
import { capturedLog } from '../support/log-lines.js';
import { once } from '../support/waits.js';
import { expectKept, fields } from './compare.js';
import { DEVICE_ROUTE, dialIn, newBridge, sdk, startBridge } from './public.js';
import { releases } from './releases.js';

const EVENTS = ['client:open', 'client:close', 'upstream:open', 'upstream:close', 'upstream:error', 'warning'];
/** These differ from run to run, or are prose. */
const VARYING = ['id', 'client', 'address', 'host', 'time', 'pid', 'hostname', 'message', 'fault'];

async function optionsFor(log) {
  const echo = await framedBackend();
  const noisy = await framedBackend((text, reply) => reply('9 stray', 'keepalive', text));
  return {
    log,
    socketIo: true,
    origins: 'https://app.example.com',
    limits: { devices: 1 },
    // Each of these is warned of: a route that does not exist, a short secret, and two shared routes to one address.
    auth: {
      tokens: [{ token: 'ann', subject: 'ann' }, 'faulty', { token: 'narrow', routes: 'absent' }],
      jwt: { secret: 'short' },
    },
    authorize: ({ token }) => token !== 'faulty' || Promise.reject(new Error('the hook is broken')),
    routes: {
      echo: { upstream: echo.address },
      noisy: {
        upstream: noisy.address,
        connection: 'shared',
        ignore: '^keepalive',
        replies: { id: { request: '^(\\d)', reply: '^(\\d)' } },
      },
      twin: { upstream: noisy.address, connection: 'shared' },
      dead: { upstream: await deadAddress() },
      meters: DEVICE_ROUTE,
    },
  };
}

async function clientsOfEachTransport(version, url) {
  const connection = await sdk(version, `${url}/echo`, { token: 'ann' });
  await connection.request('a');
  await failure(connection.request('two\r\nlines'));
  await connection.close();
  const ws = await plain(`${url}/echo?token=ann`);
  ws.send('a');
  await ws.received.next();
  ws.close();
  const socket = io(`${url}/echo`, { auth: { token: 'ann' }, forceNew: true, transports: ['websocket'] });
  await socket.emitWithAck('request', 'a').finally(() => socket.disconnect());
}

async function refusals(version, url) {
  for (const token of ['wrong', 'narrow', 'faulty']) await failure(sdk(version, `${url}/echo`, { token }));
  for (const route of ['absent', 'dead']) await failure(sdk(version, `${url}/${route}`, { token: 'ann' }));
  await failure(plain(`${url}/echo`, [], { origin: 'https://other.example.com' }));
}

/** With room for one, the second device to leave pushes out what was held from the first. */
async function devicesThatNobodyReads(version, { url, addresses }) {
  const changes = new Log();
  const list = await sdk(version, `${url}/meters`, { token: 'ann', codec: 'json' });
  list.on('message', (change) => changes.add(change));
  for (const id of ['m1', 'm2']) {
    const device = await dialIn(addresses.meters, id);
    await changes.next();
    await Promise.all([once(device.end(), 'close'), changes.next()]);
  }
}

/** Resolves once the bridge has closed, when every event and line is in. */
async function exercise(version) {
  const { log, lines } = capturedLog();
  const options = await optionsFor(log);
  const bridge = await newBridge(version, options);
  const events = [];
  for (const name of EVENTS) bridge.on(name, (event) => events.push([name, event]));
  bridge.on('warning', () => Promise.reject(new Error('the listener is broken')));
  const { url } = await bridge.listen('127.0.0.1:0');

  await clientsOfEachTransport(version, url);
  await refusals(version, url);
  await (await sdk(version, `${url}/noisy`, { token: 'ann' })).request('1 a');
  await devicesThatNobodyReads(version, bridge);
  const metrics = await (await fetch(`${url}/metrics`, { headers: { authorization: 'Bearer ann' } })).text();
  await bridge.reload({ ...options, authorize: () => Promise.reject(new Error('the hook is broken')) });
  await bridge.close();
  return { metrics, events, lines: lines.items };
}

/** A message counts up to the colon before a reason, and without the port in an address. */
function logFacts(lines) {
  return lines.flatMap(({ level, msg, ...rest }) =>
    fields(`${level} ${msg.split(': ')[0].replace(/:\d+/g, '')} |`, rest, [...VARYING, 'cause']),
  );
}

describe.each(releases)('release $name', (release) => {
  test('each metric keeps its name, its type, its labels and their values', async () => {
    const observe = async (version) =>
      (await exercise(version)).metrics.split('\n').flatMap((line) => {
        if (line.startsWith('# TYPE ')) return line;
        const [, name, labels] = /^(\w+)\{(.*)\}/.exec(line) ?? [];
        return labels?.split(',').map((label) => `${name} ${label}`) ?? [];
      });
    await expectKept(release, observe, [
      '# TYPE framegate_reply_seconds histogram',
      'framegate_reply_seconds_bucket le="0.001"',
      'framegate_clients route="echo"',
      'framegate_sockets route="echo"',
      'framegate_queue_depth route="echo"',
      'framegate_frames_total direction="to_backend"',
      'framegate_bytes_total direction="from_backend"',
      'framegate_errors_total code="BAD_PAYLOAD"',
      'framegate_dropped_frames_total reason="stray"',
      'framegate_refusals_total reason="origin"',
    ]);
  });

  test('each event keeps its fields', async () => {
    const observe = async (version) =>
      (await exercise(version)).events.flatMap(([name, event]) => fields(name, event, VARYING));
    await expectKept(release, observe, [
      'client:open transport="plain"',
      'client:open transport="socket.io"',
      'client:open subject="ann"',
      'client:close cause name="FramegateError"',
      'upstream:open client: string',
      'upstream:close device="m1"',
      'upstream:error cause code="UPSTREAM_UNREACHABLE"',
      'warning message: string',
    ]);
  });

  test('each log message keeps its level and its fields', async () => {
    await expectKept(release, async (version) => logFacts((await exercise(version)).lines), [
      '30 client:open | transport="framegate.v1"',
      '30 client:close | cause: string',
      '30 upstream:open | client: string',
      '30 upstream:close | device="m1"',
      '40 upstream:error | code="UPSTREAM_UNREACHABLE"',
      '30 client refused | code="UNAUTHORIZED"',
      '50 client refused | fault: string',
      '50 a client could not be checked again, and stays | id: string',
      '50 a listener for warning threw | time: number',
      `40 this page's origin is not in the bridge's origins | origin="https://other.example.com"`,
      '40 auth.tokens grants the route "absent", which does not exist | time: number',
      '40 frames that answered no request were dropped; see replies.unsolicited | count=1',
      '40 frames from a device that has left were lost, because no client came for them | device="m1"',
    ]);
  });

  test('the log still says when Redis is out of reach', async () => {
    const observe = async (version) => {
      const { log, lines } = capturedLog();
      const address = await deadAddress();
      const cluster = { redis: `redis://${address}`, advertise: `http://${address}`, secret: 'secret' };
      await startBridge(version, { log, cluster, routes: {} });
      while (!lines.items.some(({ level }) => level > 30)) await lines.next();
      return logFacts(lines.items);
    };
    await expectKept(release, observe, [
      '50 cannot use the Redis at cluster.redis, so shared routes will stop | time: number',
    ]);
  });
});
