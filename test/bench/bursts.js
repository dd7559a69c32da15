// A backend writes a burst of small frames, which goes to every page. The next follows once all pages have it.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { record } from '../support/raw-clients.js';
import { clientFrame, closeClients, measure, openClients } from './generator.js';
import { buildsAmong } from './relays.js';
import { column, interleaved, median, ratio, table } from './report.js';

const PAGES = 500;
const BURSTS = [1, 100];
const PAYLOAD = 'W     100.00 g';
const RECORD_SIZE = record(0, 0, 0, PAYLOAD).length;
const HELLO = clientFrame(record(1, 0, 0, '{}'));

/** They speak the SDK's protocol on raw sockets, since 500 real pages would leave the bridge no processor. */
async function openPages(port) {
  const pages = await openClients(PAGES, port, { protocol: 'framegate.v1' });
  const greetings = pages.map(
    (page) =>
      new Promise((ready) => {
        page.onBytes = ready;
        page.socket.write(HELLO);
      }),
  );
  await Promise.all(greetings);
  return pages;
}

async function cpuForBurst({ build, frames }, backend, timing) {
  const server = await build.start(backend.address(), { framing: 'crlf', connection: 'shared', replies: 'none' });
  const [[socket], pages] = await Promise.all([once(backend, 'connection'), openPages(server.port)]);
  const burst = Buffer.from(`${PAYLOAD}\r\n`.repeat(frames));
  const tally = { count: 0 };
  let received = 0;
  for (const page of pages) {
    page.onBytes = (bytes) => {
      received += bytes;
      if (received < (tally.count + 1) * PAGES * frames * RECORD_SIZE) return;
      tally.count++;
      socket.write(burst);
    };
  }
  socket.on('error', () => {}).write(burst);
  const result = await measure(server, tally, timing);
  closeClients(pages);
  await server.stop();
  return result;
}

export async function burstsBench({ rounds, seconds, peers }) {
  const backend = createServer({ noDelay: true }).listen(0, '127.0.0.1');
  await once(backend, 'listening');
  const cases = buildsAmong(peers).flatMap((build) => BURSTS.map((frames) => ({ build, frames })));
  const results = await interleaved(cases, rounds, (one) => cpuForBurst(one, backend, { warmUp: 2, seconds }));
  backend.close();
  const cpu = results.map((runs) => column(runs, 'cpu'));
  table(
    `a burst of small frames to ${PAGES} SDK pages`,
    ['build', 'frames', 'ms of CPU', 'over a single frame', "framegate's CPU over this"],
    cases.map(({ build, frames }, index) => {
      const size = index % BURSTS.length;
      return [
        build.name,
        frames,
        median(cpu[index]) / 1000,
        ratio(cpu[index], cpu[index - size]),
        ratio(cpu[size], cpu[index]),
      ];
    }),
  );
}
