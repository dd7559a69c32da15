// A route with `api` beside the same route without it. The backend echoes, so each round trip writes and reads every field.
import { createLayout } from '../../dist/layout.js';
import { roundTrips } from './generator.js';
import { startEcho } from './processes.js';
import { RECORDS } from './records.js';
import { startFramegate } from './relays.js';
import { interleaved, median, medianRatio, table, verdict } from './report.js';

const LINE = { spec: 'TA {grams:number} {unit}', value: { grams: 12.5, unit: 'g' } };
const [RECORD] = Object.values(RECORDS);
const SHARED = { connection: 'shared' };

/** With many in flight there is no target: the route without `api` then hardly looks at a frame. */
const CASES = [
  ['a line of 2 fields, dedicated', LINE, {}, 1],
  ['a line of 2 fields, shared', LINE, SHARED, 1],
  ['a record of 20 fields, dedicated', RECORD, {}, 1],
  ['a record of 20 fields, shared', RECORD, SHARED, 1],
  ['a line of 2 fields, shared, 64 in flight', LINE, { ...SHARED, replies: { inFlight: 64 } }, 64],
];

export async function apiBench({ rounds, seconds }) {
  const echo = await startEcho();
  const rows = [];
  for (const [title, { spec, value }, route, inFlight] of CASES) {
    const api = {
      operations: { set: { request: spec, reply: spec } },
      events: { weight: 'W {weight:number} {unit}' },
      errors: { syntax: 'ES' },
    };
    const bytes = Buffer.from(createLayout(spec).encode(value));
    const json = Buffer.from(JSON.stringify({ op: 'set', ...value }));
    const contenders = [
      { server: await startFramegate(echo, { ...route, api }), request: json, replySize: JSON.stringify(value).length },
      { server: await startFramegate(echo, route), request: bytes },
    ];
    const results = await interleaved(contenders, rounds, ({ server, ...load }) =>
      roundTrips(server, { carries: 'frames' }, { clients: 16, inFlight, ...load }, { warmUp: 0.5, seconds }),
    );
    await Promise.all(contenders.map(({ server }) => server.stop()));
    const [typed, raw] = results.map((runs) => runs.map(({ cpu }) => cpu));
    rows.push([title, median(typed), median(raw), medianRatio(typed, raw)]);
  }
  await echo.stop();
  table('a round trip on an api route', ['what', 'µs of CPU', 'without api', 'ratio'], rows);
  const lockstep = rows.filter((_, index) => CASES[index].at(-1) === 1);
  verdict('the worst ratio with 1 in flight', Math.max(...lockstep.map((row) => row.at(-1))), { atMost: 1.5 });
}
