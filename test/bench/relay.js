import { roundTrips } from './generator.js';
import { startEcho } from './processes.js';
import { today } from './relays.js';
import { column, interleaved, median, ratio, table } from './report.js';

export const WORKLOADS = {
  lockstep: { clients: 16, inFlight: 1, size: 64 },
  pipelined: { clients: 16, inFlight: 64, size: 64 },
  bulk: { clients: 4, inFlight: 8, size: 60_000 },
};

export const relayBench =
  (name) =>
  async ({ rounds, seconds, peers }) => {
    const workload = WORKLOADS[name];
    const echo = await startEcho();
    const relays = [today, ...peers];
    // Each round has new processes, since one process can be a few percent faster than the next for as long as it lives.
    const results = await interleaved(relays, rounds, async (relay) => {
      const server = await relay.start(echo);
      return roundTrips(server, relay, workload, { warmUp: 2, seconds }).finally(server.stop);
    });
    await echo.stop();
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
