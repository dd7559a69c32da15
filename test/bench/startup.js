import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { clientFrame, closeClients, openClient } from './generator.js';
import { saved, startEcho } from './processes.js';
import { buildsAmong } from './relays.js';
import { column, interleaved, median, ratio, table } from './report.js';

/** A start is short, so it can have more rounds than the other parts. */
const ROUNDS_FACTOR = 3;

async function untilExit(args) {
  const start = performance.now();
  const [code] = await once(spawn(process.execPath, args, { stdio: 'ignore' }), 'exit');
  if (code) throw new Error(`node ${args.join(' ')} failed`);
  return performance.now() - start;
}

/** The first reply is timed too, so that work which is only put off until a client comes still counts. */
async function untilServing(cli, file) {
  const start = performance.now();
  const child = spawn(process.execPath, [cli, '--config', file, '--listen', '0'], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const exited = once(child, 'exit');
  try {
    const [line] = await Promise.race([once(child.stdout, 'data'), exited]);
    const listening = performance.now() - start;
    const client = await openClient(Number(/:(\d+)\n/.exec(line)[1]));
    await new Promise((resolve) => {
      client.onBytes = resolve;
      client.socket.write(clientFrame(Buffer.from('SI')));
    });
    closeClients([client]);
    return { listening, reply: performance.now() - start };
  } finally {
    child.kill('SIGKILL');
    await exited;
  }
}

export async function startupBench({ rounds, peers }) {
  const echo = await startEcho();
  const file = saved('framegate.yaml', `routes:\n  r:\n    upstream: 127.0.0.1:${echo.port}\n`);
  const builds = buildsAmong(peers);
  const results = await interleaved(builds, ROUNDS_FACTOR * rounds, async ({ cli }) => ({
    bare: await untilExit(['-e', '']),
    version: await untilExit([cli, '--version']),
    ...(await untilServing(cli, file)),
  }));
  await echo.stop();
  const titles = { version: '--version', listening: 'until it listens', reply: 'until the first reply' };
  const rows = Object.entries(titles).map(([key, title]) => {
    const [own, ...others] = results.map((runs) => column(runs, key));
    return [title, median(own), ...others.flatMap((times) => [median(times), ratio(own, times)])];
  });
  table(
    `starting, in ms; Node alone takes ${median(column(results.flat(), 'bare')).toFixed(0)}`,
    ['', 'framegate', ...builds.slice(1).flatMap(({ name }) => [name, 'ratio'])],
    rows,
  );
}
