import { fileURLToPath } from 'node:url';
import { expect, test, vi } from 'vitest';
import { framedBackend } from '../support/backends.js';
import { spawnNode } from '../support/cli.js';
import { steadyClient } from '../support/steady.js';
import { http as httpRequest } from '../support/transports.js';
import { once } from '../support/waits.js';
import * as faults from './faults.js';
import { startFieldMix } from './field-mix.js';

const MiB = 1024 * 1024;
const BRIDGE = fileURLToPath(new URL('fault-bridge.js', import.meta.url));
const inMiB = (bytes) => (bytes / MiB).toFixed(2);

function misbehave(text, reply, socket) {
  if (text === 'reset') socket.write('half a fra', () => socket.resetAndDestroy());
  else if (text === 'oversize') reply('x'.repeat(MiB + 1));
  else reply(text);
}

test('one bridge outlasts every fault, serves another route throughout, and ends as it began', async () => {
  const mix = await startFieldMix();
  const backends = [await framedBackend(), await framedBackend(misbehave), ...mix.map(({ backend }) => backend)];
  const child = spawnNode(['--expose-gc', BRIDGE, ...backends.map(({ address }) => address)], {
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  const [, http] = await child.printed('stdout', /^listening on (\S+)\n/);
  const crashed = child.exited.then(({ stderr }) => Promise.reject(new Error(`the bridge ended: ${stderr}`)));
  crashed.catch(() => {});
  const held = async () => {
    child.send('measure');
    return (await Promise.race([once(child, 'message'), crashed]))[0];
  };
  const bridge = { http, ws: http.replace('http', 'ws'), held };
  const steady = await steadyClient(`${bridge.ws}/steady`);
  const run = async (fault, ...parts) => {
    const result = await Promise.race([fault(bridge, ...parts), crashed]);
    await steady.progress();
    return result;
  };
  // The steady client, its backend's socket, and the socket that the other shared route keeps.
  const settled = (check) =>
    vi.waitFor(
      async () => {
        const now = await held();
        expect(now).toMatchObject({ sockets: 3, ...check });
        return now;
      },
      { timeout: 30_000, interval: 200 },
    );

  // Modules and pools that are set up on first use count as heap. The first page loads Express.
  expect((await httpRequest(http, { path: '/no/such/page' })).status).toBe(404);
  await run(faults.connectAndDrop, 500);
  await steady.progress();
  const before = await settled({ timers: expect.toBeOneOf([1, 2]) });

  const runInTurn = async () => {
    for (const fault of [
      faults.malformedRecords,
      faults.randomRecords,
      faults.malformedFrames,
      faults.oversizeMessages,
      faults.resetsInMidFrame,
      faults.throwingFunctions,
    ])
      await run(fault);
  };
  // A serial line, a flood and a slow reader, all at once and beside the other faults.
  const [serialReplies, floodedFrames, slowJobs] = await Promise.all([
    ...mix.map((part) => run(part.run)),
    runInTurn(),
  ]);
  for (const { backend } of mix) await backend.close();
  const pings = (await run(faults.pingFloods)).map((memory) => memory - before.memory);
  const calls = (await run(faults.callFloods)).map((memory) => memory - before.memory);
  const between = await settled({ sockets: expect.toBeOneOf([2, 3]) });
  await run(faults.connectAndDrop, 10_000);
  const after = await settled({ timers: before.timers });

  const replies = await steady.progress();
  console.log({
    replies,
    serialReplies,
    floodedFrames,
    slowJobs,
    before,
    after,
    heapMiB: [before, between, after].map(({ memory }) => inMiB(memory)),
    pingFloodsMiB: pings.map(inMiB),
    callFloodsMiB: calls.map(inMiB),
  });
  expect([await steady.stop(), steady.states.items]).toEqual([[], []]);
  expect(Math.max(...pings)).toBeLessThan(4 * MiB);
  expect(Math.max(...calls)).toBeLessThan(48 * MiB);
  expect(after.memory - before.memory).toBeLessThan(2.5 * MiB);
  // The compiler's own tables account for about half of this. 100 bytes left by each cycle would exceed it.
  expect(after.memory - between.memory).toBeLessThan(1_400_000);
  expect(child.output.stderr).toBe('');
}, 300_000);
