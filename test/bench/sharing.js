import { clientFrame, closeClients, measure, openClients, roundTrips } from './generator.js';
import { startEcho } from './processes.js';
import { today } from './relays.js';
import { interleaved, median, ratio, table } from './report.js';

const COUNTS = [100, 1000];
const SIZE = 64;

/** Every client uses the same id, and has one request in flight. */
const requests = (server, clients, timing) =>
  roundTrips(server, { carries: 'frames' }, { clients, inFlight: 1, size: SIZE }, timing);

/** The backend echoes one client's frame to all, and the next is sent once all have it. */
async function broadcasts(server, count, timing) {
  const clients = await openClients(count, server.port);
  const frame = clientFrame(Buffer.alloc(SIZE, 'x'));
  const tally = { count: 0 };
  for (const client of clients) {
    client.onBytes = (bytes) => {
      tally.count += bytes / SIZE;
      if (bytes && tally.count % count === 0) clients[0].socket.write(frame);
    };
  }
  clients[0].socket.write(frame);
  return measure(server, tally, timing).finally(() => closeClients(clients));
}

const CASES = [
  ['a shared route with id rewriting, for each round trip', { replies: { id: { offset: 0, size: 2 } } }, requests],
  ['a broadcast, for each frame delivered', { replies: 'none' }, broadcasts],
];

export async function sharingBench({ rounds, seconds }) {
  const echo = await startEcho();
  for (const [title, route, run] of CASES) {
    const server = await today.start(echo, { connection: 'shared', ...route });
    const results = await interleaved(COUNTS, rounds, (count) => run(server, count, { warmUp: 1, seconds }));
    await server.stop();
    const [few, many] = results.map((runs) => runs.map(({ cpu }) => cpu));
    const rows = COUNTS.map((count, index) => [
      count,
      median([few, many][index]),
      median(results[index].map(({ rate }) => rate)),
    ]);
    table(`${title}; the ratio is ${ratio(many, few)}`, ['clients', 'µs of CPU', 'a second'], rows);
  }
  await echo.stop();
}
