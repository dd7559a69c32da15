// The direct reads of a client's socket rely on how Node keeps `onread`, which is not in its interface.
import { connect, createServer } from 'node:net';
import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { directReads, switchToDirectReads } from '../../../server/net/direct-reads.js';
import { PacedSocket } from '../../../server/net/paced-socket.js';
import { Log } from '../../support/backends.js';
import { frame } from '../../support/raw-clients.js';
import { once } from '../../support/waits.js';

async function socketPair() {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const client = connect(server.address().port, '127.0.0.1');
  const [accepted] = await once(server, 'connection');
  onTestFinished(() => [client, accepted].forEach((socket) => void socket.destroy()));
  return { client, accepted };
}

test('this Node lets an accepted socket switch to direct reads, and another stream is left alone', async () => {
  const { client, accepted } = await socketPair();
  const chunks = new Log();
  const onread = directReads(3, Buffer.alloc, (chunk) => chunks.add(String(chunk)));
  expect([accepted, new PassThrough()].map((stream) => switchToDirectReads(stream, onread))).toEqual([true, false]);
  client.write('abcdefg');
  expect(await chunks.reach(3)).toEqual(['abc', 'def', 'g']);
});

test("a client's reads keep their bytes, and each keeps little memory alive and none of another's", async () => {
  const seen = await Promise.all(
    ['a', 'b'].map(async (letter) => {
      const { client, accepted } = await socketPair();
      const chunks = new Log();
      new PacedSocket(accepted.on('data', (chunk) => chunks.add(chunk)));
      const sent = Array.from({ length: 100 }, (_, index) => frame(2, letter + index));
      for (const [index, bytes] of sent.entries()) {
        client.write(bytes);
        await chunks.reach(index + 1);
      }
      expect(chunks.items).toEqual(sent);
      return new Set(chunks.items.map(({ buffer }) => buffer));
    }),
  );
  expect(Math.max(...[...seen[0]].map(({ byteLength }) => byteLength))).toBeLessThanOrEqual(1024);
  expect([...seen[0]].filter((memory) => seen[1].has(memory))).toEqual([]);
});

test('bytes that came with the upgrade go before later ones, even across a pause', async () => {
  const { client, accepted } = await socketPair();
  const chunks = new Log();
  accepted.unshift(frame(2, 'first'));
  const paced = new PacedSocket(accepted.on('data', (chunk) => chunks.add(String(chunk.subarray(6)))));
  paced.pause();
  await new Promise((resolve) => client.write(frame(2, 'second'), resolve));
  await new Promise(setImmediate);
  await new Promise(setImmediate);
  expect(chunks.items).toEqual([]);
  paced.resume();
  expect(await chunks.reach(2)).toEqual(['first', 'second']);
});
