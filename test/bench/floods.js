// A quiet client's round trips on one route, while another route of the same bridge is flooded.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { connect } from '../../dist/client-node.js';
import { createAuthority } from '../support/certificates.js';
import { FLOODS } from './flood-kinds.js';
import { beside, folder, startEcho } from './processes.js';
import { median, table } from './report.js';

const MAX_ROUNDS = 3;

async function ask(child, message) {
  if (message) child.send(message);
  return (await once(child, 'message'))[0];
}

async function round(name, echo, { ca, cert, key }, seconds) {
  const { route, tls, scheme = tls ? 'tls' : 'tcp' } = FLOODS[name];
  const source = fork(beside('flood-source.js'), [name, cert, key]);
  const upstream = `${scheme}://127.0.0.1:${await ask(source)}`;
  const flood = route.accept ? route : { upstream, framing: 'lf', tls: tls && { ca }, ...route };
  const routes = { quiet: { upstream: `127.0.0.1:${echo.port}` }, flood: { framing: 'lf', ...flood } };
  const bridge = fork(beside('flood-bridge.js'), [JSON.stringify(routes)], {
    execArgv: process.env.BENCH_NODE_FLAGS?.split(' ') ?? [],
  });
  const address = await ask(bridge);
  const quiet = await connect(`${address.url}/quiet`, { reconnect: false });
  await ask(source, address);
  const before = await ask(bridge, 'measure');
  source.send('begin');
  const latencies = [];
  const start = performance.now();
  while (performance.now() < start + 1000 * seconds) {
    const asked = performance.now();
    await quiet.request('x'.repeat(64));
    latencies.push(performance.now() - asked);
    await delay(2);
  }
  const { longest, cpu } = await ask(bridge, 'measure');
  const busy = (cpu - before.cpu) / (performance.now() - start);
  await quiet.close();
  await Promise.all([source, bridge].map((child) => child.kill('SIGKILL') && once(child, 'exit')));
  return { latencies, longest, busy };
}

export async function floodsBench({ rounds, seconds, only }) {
  const authority = await createAuthority(folder);
  const files = { ca: authority.ca, ...(await authority.issue('flood')) };
  const echo = await startEcho();
  const rows = [];
  for (const name of Object.keys(FLOODS).filter((kind) => only.test(kind))) {
    const results = [];
    while (results.length < Math.min(rounds, MAX_ROUNDS)) results.push(await round(name, echo, files, 3 * seconds));
    const latencies = results.flatMap((result) => result.latencies).sort((a, b) => a - b);
    const longest = Math.max(...results.map((result) => result.longest));
    const busy = `${Math.round(100 * median(results.map((result) => result.busy)))}%`;
    rows.push([name, median(latencies), latencies[Math.floor(0.99 * latencies.length)], longest, busy]);
  }
  await echo.stop();
  table(
    'a quiet client beside a flood',
    ['flood', 'median, ms', 'p99, ms', 'longest turn, ms of CPU', 'bridge busy'],
    rows,
  );
}
