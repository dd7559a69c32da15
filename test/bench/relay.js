import { setTimeout as delay } from 'node:timers/promises';
import { newTally, openLoad, summarize } from './generator.js';
import { startEcho } from './processes.js';
import { today } from './relays.js';
import { column, interleaved, median, ratio, table } from './report.js';

export const WORKLOADS = {
  lockstep: { clients: 16, inFlight: 1, size: 64 },
  pipelined: { clients: 16, inFlight: 64, size: 64 },
  bulk: { clients: 4, inFlight: 8, size: 60_000 },
  // V8 shrinks the heap of a process that has been idle, and collects garbage more often from then on.
  'bulk-after-idle': { clients: 4, inFlight: 8, size: 60_000, idleMs: 12_000 },
};

/** The speed of a shared machine changes from one second to the next, so turns are much shorter than that. */
const TURN_MS = 100;
/** Long enough for a JIT to settle. */
const WARM_UP_TURNS = 15;

/** Each round has new processes, since one process can be a few percent faster than the next for as long as it lives. */
async function round(relays, echo, workload, seconds) {
  const servers = await Promise.all(relays.map((relay) => relay.start(echo)));
  await delay(workload.idleMs ?? 0);
  const loads = await Promise.all(relays.map((relay, index) => openLoad(servers[index], relay, workload)));
  await interleaved(loads, WARM_UP_TURNS, (load) => load.run(TURN_MS));
  const tallies = new Map(loads.map((load) => [load, newTally()]));
  await interleaved(loads, (seconds * 1000) / TURN_MS, (load) => load.run(TURN_MS, tallies.get(load)));
  for (const load of loads) load.close();
  await Promise.all(servers.map((server) => server.stop()));
  return [...tallies.values()].map(summarize);
}

export const relayBench =
  (name) =>
  async ({ rounds, seconds, peers }) => {
    const workload = WORKLOADS[name];
    const echo = await startEcho();
    const relays = [today, ...peers];
    const byRound = [];
    while (byRound.length < rounds) byRound.push(await round(relays, echo, workload, seconds));
    await echo.stop();
    const results = relays.map((_, index) => column(byRound, index));
    const cpu = results.map((runs) => column(runs, 'cpu'));
    table(
      `${name}: ${workload.clients} clients, ${workload.inFlight} in flight, ${workload.size} B`,
      ['relay', 'µs of CPU', "framegate's CPU over this", 'round trips a second', 'p99, ms'],
      relays.map((relay, index) => [
        relay.name,
        median(cpu[index]),
        ratio(cpu[0], cpu[index]),
        median(column(results[index], 'rate')),
        median(column(results[index], 'p99')),
      ]),
    );
  };
