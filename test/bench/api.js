// A route with `api` beside the same route without it. The backend echoes.

import { connect } from '../../dist/client-node.js';
import { createLayout } from '../../dist/layout.js';
import { measure, roundTrips } from './generator.js';
import { startEcho } from './processes.js';
import { RECORDS } from './records.js';
import { startFramegate } from './relays.js';
import { interleaved, median, medianRatio, table, verdict } from './report.js';

const LINE = { spec: 'TA {grams:number} {unit}', value: { grams: 12.5, unit: 'g' } };
/** With a `request`, that is written in place of the fields. */
const READING = {
  spec: 'S {status} {weight:number} {unit}',
  value: { status: 'S', weight: 100.5, unit: 'g' },
  request: 'S S 100.5 g',
};
const [RECORD] = Object.values(RECORDS);
const SHARED = { connection: 'shared' };

const CLIENTS = 16;

async function bySdk({ server, value, request }, inFlight, timing) {
  const options = value ? { codec: 'json' } : {};
  const clients = await Promise.all(
    Array.from({ length: CLIENTS }, () => connect(`ws://127.0.0.1:${server.port}/r`, options)),
  );
  const tally = { count: 0, latencies: [] };
  let running = true;
  const loops = clients.flatMap((client) =>
    Array.from({ length: inFlight }, async () => {
      for (; running; tally.count++) await client.request(value ?? request);
    }),
  );
  const result = await measure(server, tally, timing);
  running = false;
  await Promise.all(loops);
  await Promise.all(clients.map((client) => client.close()));
  return result;
}

const byPlainClients = ({ server, request, replySize }, inFlight, timing) =>
  roundTrips(server, { carries: 'frames' }, { clients: CLIENTS, inFlight, request, replySize }, timing);

const CASES = [
  ['the SDK, dedicated, a reading', bySdk, READING, {}, 1],
  ['the SDK, shared, a reading', bySdk, READING, SHARED, 1],
  ['the SDK, dedicated, a line', bySdk, LINE, {}, 1],
  ['the SDK, shared, a line', bySdk, LINE, SHARED, 1],
  ['the SDK, dedicated, a record', bySdk, RECORD, {}, 1],
  ['the SDK, shared, a record', bySdk, RECORD, SHARED, 1],
  ['a plain client, dedicated, a reading', byPlainClients, READING, {}, 1],
  ['a plain client, dedicated, a line', byPlainClients, LINE, {}, 1],
  ['a plain client, dedicated, a record', byPlainClients, RECORD, {}, 1],
  ['the SDK, shared, a line, 64 in flight', bySdk, LINE, { ...SHARED, replies: { inFlight: 64 } }, 64],
];

export async function apiBench({ rounds, seconds }) {
  const echo = await startEcho();
  const rows = [];
  for (const [title, run, { spec, value, request }, route, inFlight] of CASES) {
    const api = {
      operations: { set: { request: request ?? spec, reply: spec } },
      events: { weight: 'W {weight:number} {unit}' },
      errors: { syntax: 'ES' },
    };
    const bytes = Buffer.from(createLayout(spec).encode(value));
    const call = { op: 'set', ...(!request && value) };
    const contenders = [
      {
        server: await startFramegate(echo, { ...route, api }),
        value: call,
        request: Buffer.from(JSON.stringify(call)),
        replySize: JSON.stringify(value).length,
      },
      { server: await startFramegate(echo, route), request: bytes },
    ];
    const results = await interleaved(contenders, rounds, (contender) =>
      run(contender, inFlight, { warmUp: 0.5, seconds }),
    );
    await Promise.all(contenders.map(({ server }) => server.stop()));
    const [typed, raw] = results.map((runs) => runs.map(({ cpu }) => cpu));
    rows.push([title, median(typed), median(raw), medianRatio(typed, raw)]);
  }
  await echo.stop();
  table('a round trip on an api route', ['what', 'µs of CPU', 'without api', 'ratio'], rows);
  for (const [title, , , ratio] of rows) verdict(title, ratio, { atMost: 1.5 });
}
