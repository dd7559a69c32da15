// npm run bench -- [PART...] [--rounds N] [--seconds N] [--peers NAME,COMMIT] [--only PATTERN]
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { releases } from '../compat/releases.js';
import { apiBench } from './api.js';
import { browserBench } from './browser.js';
import { burstsBench } from './bursts.js';
import { decodersBench } from './decoders.js';
import { featuresBench } from './features.js';
import { floodsBench } from './floods.js';
import { layoutsBench } from './layouts.js';
import { memoryBench } from './memory.js';
import { outageBench } from './outage.js';
import { watchSteal } from './processes.js';
import { relayBench } from './relay.js';
import { findPeers, OUTSIDE_PEERS } from './relays.js';
import { sharingBench } from './sharing.js';
import { startupBench } from './startup.js';

const PARTS = {
  lockstep: relayBench('lockstep'),
  pipelined: relayBench('pipelined'),
  bulk: relayBench('bulk'),
  'bulk-after-idle': relayBench('bulk-after-idle'),
  features: featuresBench,
  bursts: burstsBench,
  startup: startupBench,
  browser: browserBench,
  outage: outageBench,
  memory: memoryBench,
  sharing: sharingBench,
  floods: floodsBench,
  decoders: decodersBench,
  layouts: layoutsBench,
  api: apiBench,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '11' },
    seconds: { type: 'string', default: '1' },
    peers: { type: 'string' },
    only: { type: 'string', default: '' },
  },
});
const unknown = positionals.find((name) => !(name in PARTS));
if (unknown) throw new Error(`there is no part "${unknown}"; the parts are ${Object.keys(PARTS).join(', ')}`);
if (process.platform !== 'linux')
  throw new Error('the benchmark reads CPU time and memory from /proc, so it needs Linux');

const DEFAULT_PEERS = [releases.at(-1).commit.slice(0, 7), ...OUTSIDE_PEERS.map(({ name }) => name)];

const settings = {
  rounds: Number(values.rounds),
  seconds: Number(values.seconds),
  peers: await findPeers(values.peers?.split(',').filter(Boolean) ?? DEFAULT_PEERS),
  only: new RegExp(values.only),
};
console.log(
  `${cpus().length} × ${cpus()[0].model}, Node ${process.version}; medians of ${settings.rounds} rounds of ${settings.seconds} s`,
);
for (const name of positionals.length ? positionals : Object.keys(PARTS)) {
  const stolen = watchSteal();
  await PARTS[name](settings);
  console.log(`\nThe host took ${(100 * stolen()).toFixed(1)}% of the processors' time away during ${name}.`);
}
