import { setTimeout as delay } from 'node:timers/promises';
import { clientFrame, closeClients, openClients } from './generator.js';
import { startEcho, startServer } from './processes.js';
import { today } from './relays.js';
import { column, interleaved, median, table } from './report.js';

/** V8 gives memory back by itself once a process has been quiet for some time. */
const QUIET_MS = 40_000;
const ROUNDS = 3;

/** websockify forks for each client, so it gets few. */
const clientsFor = ({ name }) => (name === 'websockify' ? 100 : 5000);

async function idleMiB(server) {
  await delay(2000);
  return server.memory() / 1024;
}

async function measureMemory(relay, echo) {
  const server = await relay.start(echo);
  const idle = await idleMiB(server);
  const clients = await openClients(clientsFor(relay), server.port, relay);
  // One round trip each, which proves that every backend socket is open.
  for (const client of clients) {
    await new Promise((resolve) => {
      client.onBytes = resolve;
      client.socket.write(clientFrame(Buffer.from([0, 0, 0, 0])));
    });
  }
  const perClient = () => (server.memory() - idle * 1024) / clients.length;
  const fresh = perClient();
  await delay(relay.name === 'websockify' ? 0 : QUIET_MS);
  const quiet = perClient();
  closeClients(clients);
  await server.stop();
  return { idle, fresh, quiet };
}

export async function memoryBench({ rounds, peers }) {
  const echo = await startEcho();
  const relays = [today, ...peers.filter(({ name, cli }) => cli || name === 'baseline' || name === 'websockify')];
  const results = await interleaved(relays, Math.min(rounds, ROUNDS), (relay) => measureMemory(relay, echo));
  const bare = await startServer((port) => [process.execPath, '-e', `net.createServer().listen(${port}, '127.0.0.1')`]);
  const bareMiB = await idleMiB(bare);
  await Promise.all([bare.stop(), echo.stop()]);
  table(
    `memory; Node alone takes ${bareMiB.toFixed(1)} MiB`,
    ['relay', 'idle, MiB', 'clients', 'KiB for each, just connected', 'KiB for each, after 40 s'],
    relays.map((relay, index) => {
      const [idle, fresh, quiet] = ['idle', 'fresh', 'quiet'].map((key) => median(column(results[index], key)));
      return [relay.name, idle, clientsFor(relay), fresh, quiet];
    }),
  );
}
