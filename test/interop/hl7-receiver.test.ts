import { expect, test } from 'vitest';
import { heard, sdk } from '../support/bridge.js';
import { deviceRecipe } from '../support/device-recipes.js';
import { until } from '../support/waits.js';
import { PYTHON, startProcess } from './servers.js';

// It sends each result when the one before is acknowledged, and prints what python-hl7 reads in the acknowledgement.
const ANALYSER = `
import asyncio, sys, hl7
from hl7.mllp import open_hl7_connection
async def main():
    reader, writer = await open_hl7_connection('127.0.0.1', int(sys.argv[1]), encoding='utf-8')
    for id in sys.argv[2:]:
        writer.writemessage(hl7.parse(f'MSH|^~\\\\&|Zoé|LAB|LIS|W|20260101||ORU^R01|{id}|P|2.5\\rOBX|1|NM|GLU||{id}\\r'))
        await writer.drain()
        ack = await reader.readmessage()
        print(ack['MSH.F5'], ack['MSH.F9.R1.C1'], ack['MSA.F1'], ack['MSA.F2'], flush=True)
    await reader.read()
asyncio.run(main())
`;

async function dialIn(bridge, ...ids) {
  const analyser = await startProcess(PYTHON, ['-X', 'utf8', '-c', ANALYSER, bridge.port, ...ids]);
  await bridge.events['upstream:open'].next();
  const acks = async (count) => {
    await until('acknowledgements', () => analyser.output().split('\n').length > count || !analyser.running());
    return analyser.output().trim().split('\n');
  };
  return Object.assign(analyser, { acks });
}

const framesRead = (bridge, count) =>
  until('a result', async () => (await bridge.metric('frames_total', 'from_backend')) === count);

test('the recipe: each result gets one AA, and none before a page has come', async () => {
  const bridge = await deviceRecipe('A lab analyser (HL7)');
  const analyser = await dialIn(bridge, 'R1', 'R2', 'R3');
  await framesRead(bridge, 1);
  expect(await bridge.metric('frames_total', 'to_backend')).toBe(0);
  const [printed] = await Promise.all([
    bridge.runExample(),
    sdk(`${bridge.route}/127.0.0.1`),
    sdk(`${bridge.route}/127.0.0.1`),
  ]);
  expect(await analyser.acks(3)).toEqual(['R1', 'R2', 'R3'].map((id) => `Zoé ACK AA ${id}`));
  expect(await bridge.metric('frames_total', 'to_backend')).toBe(3);
  expect(await printed.reach(3)).toEqual(['R1', 'R2', 'R3'].map((id) => `OBX|1|NM|GLU||${id}`));
});

test('a result from a socket that has ended is not acknowledged on the next', async () => {
  const bridge = await deviceRecipe('A lab analyser (HL7)', undefined, { identify: '^MSH\\|[^|]*\\|([^|]+)' });
  const first = await dialIn(bridge, 'OLD');
  await first.stop();
  await bridge.events['upstream:close'].next();
  const second = await dialIn(bridge, 'NEW');
  const messages = heard(await sdk(`${bridge.route}/${encodeURIComponent('Zoé')}`));
  expect((await messages.reach(2)).map((text) => text.split('|')[9])).toEqual(['OLD', 'NEW']);
  expect([await second.acks(1), await bridge.metric('frames_total', 'to_backend')]).toEqual([['Zoé ACK AA NEW'], 1]);
});
