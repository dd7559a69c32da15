// A route with `api` beside the same route without it. The backend echoes.

import { createLayout } from '../../dist/layout.js';
import { roundTrips, sdkCalls } from './generator.js';
import { startEcho } from './processes.js';
import { RECORDS } from './records.js';
import { today } from './relays.js';
import { interleaved, median, ratio, table } from './report.js';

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

const bySdk = ({ server, value, request }, inFlight, timing) =>
  sdkCalls(server, { clients: CLIENTS, inFlight, payload: value ?? request, codec: value && 'json' }, timing);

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
        server: await today.start(echo, { ...route, api }),
        value: call,
        request: Buffer.from(JSON.stringify(call)),
        replySize: JSON.stringify(value).length,
      },
      { server: await today.start(echo, route), request: bytes },
    ];
    const results = await interleaved(contenders, rounds, (contender) =>
      run(contender, inFlight, { warmUp: 0.5, seconds }),
    );
    await Promise.all(contenders.map(({ server }) => server.stop()));
    const [typed, raw] = results.map((runs) => runs.map(({ cpu }) => cpu));
    rows.push([title, median(typed), median(raw), ratio(typed, raw)]);
  }
  await echo.stop();
  table('a round trip on an api route', ['what', 'µs of CPU', 'without api', 'ratio'], rows);
}
