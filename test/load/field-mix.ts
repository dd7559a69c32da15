// Three backends as the field has them, for faults.test.ts. Each `run` takes the bridge, and checks every frame.
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'vitest';
import { framedBackend } from '../support/backends.js';
import { sdk } from '../support/bridge.js';
import { serialLine } from '../support/serial-line.js';
import { slowReader } from '../support/slow-reader.js';

const many = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

/** It answers in order, and now and then only after the timeout, or after `settle` too. */
async function serial() {
  let busy = Promise.resolve();
  let count = 0;
  const backend = await serialLine((text, say) => {
    const lateBy = { 300: 700, 700: 1600 }[++count % 800];
    busy = busy.then(() => lateBy && delay(lateBy)).then(() => say(`re ${text}`));
  });
  const run = async ({ ws }) => {
    const tally = { right: 0, wrong: 0, failed: 0 };
    await many(10, async (who) => {
      const client = await sdk(`${ws}/serial`);
      for (let index = 0; index < 300; index++) {
        const reply = await client.request(`${who}/${index}`).catch(() => {});
        tally[reply === undefined ? 'failed' : reply === `re ${who}/${index}` ? 'right' : 'wrong']++;
      }
      await client.close();
    });
    expect(tally.wrong).toBe(0);
    expect(tally.failed).toBeGreaterThan(5);
    expect(tally.right).toBeGreaterThan(2900);
    return tally;
  };
  return { backend, run };
}

/** Each request brings 50,000 numbered lines in one write, with the reply behind them. */
async function chatty() {
  let sent = 0;
  const backend = await framedBackend((text, reply) =>
    reply(...Array.from({ length: 50_000 }, () => `${sent++}`), text),
  );
  const run = async ({ ws }) => {
    const pages = await many(5, () => sdk(`${ws}/chatty`));
    const tallies = pages.map((page) => {
      const tally = { inOrder: 0 };
      page.on('message', (text) => Number(text) === tally.inOrder && tally.inOrder++);
      return tally;
    });
    for (let round = 0; round < 10; round++)
      expect(await pages[round % 5].request(`round ${round}`)).toBe(`round ${round}`);
    await expect.poll(() => tallies).toEqual(Array(5).fill({ inOrder: 500_000 }));
    await Promise.all(pages.map((page) => page.close()));
    return sent;
  };
  return { backend, run };
}

async function slow() {
  const backend = await slowReader(200_000);
  const run = async ({ ws }) => {
    const [printing, asking] = await many(2, () => sdk(`${ws}/slow`, { timeout: Infinity }));
    const jobs = await many(200, (index) => `JOB ${index}`);
    const sent = Promise.all(jobs.map((job) => printing.send(job.padEnd(10_000))));
    for (let index = 0; index < 10; index++) expect(await asking.request(`STATUS ${index}`)).toBe(`re STATUS ${index}`);
    await sent;
    await backend.lines.reach(210);
    expect([backend.lines.items.filter((line) => line.startsWith('JOB')), backend.sockets.items.length]).toEqual([
      jobs,
      1,
    ]);
    await Promise.all([printing.close(), asking.close()]);
    return jobs.length;
  };
  return { backend, run };
}

export const startFieldMix = () => Promise.all([serial(), chatty(), slow()]);
