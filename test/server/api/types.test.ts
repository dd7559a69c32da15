// `framegate types`, put to the compiler. Each expected error is marked, so a mistake that compiles fails too.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { runCli, spawnNode, tempFolder } from '../../support/cli.js';
import { codeBlock } from '../../support/docs.js';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

const plain = { upstream: '127.0.0.1:1' };
const status = [
  { name: 'mode', type: 'u8', enum: { 0: 'idle', 1: 'run' } },
  { name: 'flags', type: 'u8', bits: { error: 0, gear: [1, 3] } },
  { name: 'total', type: 'u64' },
  { name: 'pair', type: 'i8', count: 2 },
  { name: 'rows', type: 'group', count: 'rest', fields: [{ name: 'unit price', type: 'packed', size: 2 }] },
];
const routes = {
  ...parse(codeBlock('docs/guides/api.md', 'yaml', 'A text device')).routes,
  ...parse(codeBlock('docs/guides/api.md', 'yaml', 'A Modbus meter')).routes,
  ...parse(codeBlock('docs/start/recipes.md', 'yaml', 'A payment host')).routes,
  raw: plain,
  'line-3': {
    ...plain,
    description: 'Ends a comment */ export const broken: number = "" /*\nand a line',
    framing: 'length',
    connection: 'shared',
    polling: [{ every: '1s', send: { op: 'status' } }],
    api: {
      operations: {
        status: { request: 'S', reply: status },
        'set "all"': { request: status },
        list: { request: { oneOf: ['L {from:number}', 'M {name}'] }, reply: { oneOf: ['ROW {row}', 'END'] } },
      },
      events: { alarm: 'A {code:number}', door: 'D {state}' },
      errors: { failed: 'E {code:number}' },
    },
  },
  line_3: { ...plain, api: { events: { tick: 'T' } } },
  7: { ...plain, api: { operations: { beep: { request: 'B' } } } },
};

const PROGRAM = `
import { type Connection, connect } from 'framegate/client';
import type { AcquirerApi, Line3_2Api, Line3Api, MeterApi, Route7Api, ScaleApi } from './routes.js';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
const is = <Wanted>() => <Given>(_value: Given, ..._same: Same<Given, Wanted> extends true ? [] : [never]) => {};
const json = { codec: 'json' } as const;

const scale = await connect<ScaleApi>('', { codec: 'json', setup: (fresh) => fresh.send({ op: 'beep' }) });
const { weight, unit, error } = await scale.request({ op: 'weigh' });
is<number | undefined>()(weight);
if (!error) is<[number, string]>()([weight, unit] as [typeof weight, typeof unit]);
else is<'syntax'>()(error);
// @ts-expect-error: the check itself can fail.
is<string>()(weight);
// @ts-expect-error: another operation's reply.
(await scale.request({ op: 'tare', grams: 1 })).weight;
// @ts-expect-error: missing.
scale.request({ op: 'tare' });
// @ts-expect-error: the wrong type.
scale.request({ op: 'tare', grams: '1' });
// @ts-expect-error: surplus.
scale.request({ op: 'weigh', grams: 1 });
// @ts-expect-error: surplus.
scale.send({ op: 'beep', times: 2 });
// @ts-expect-error: no such operation.
scale.request({ op: 'reset' });
// @ts-expect-error: one-way.
scale.request({ op: 'beep' });
// @ts-expect-error: it has a reply.
scale.send({ op: 'weigh' });
// @ts-expect-error: it needs the JSON codec.
connect<ScaleApi>('', { codec: 'text' });

const set = await (await connect<MeterApi>('', json)).request({ op: 'setpoint', celsius: 1 }, { timeout: 5 });
if (set.error === 'exception') is<number>()(set.code);

const paid = await (await connect<AcquirerApi>('', json)).request({ op: 'pay', stan: 1, kind: 'refund' });
is<number | undefined>()(paid.amount);

const line = await connect<Line3Api>('', json);
const fields = { flags: { error: true, gear: 1 }, total: '1', rows: [{ 'unit price': 1 }] };
line.send({ op: 'set "all"', mode: 'run', pair: [1, 2], ...fields });
// @ts-expect-error: a raw value cannot be written.
line.send({ op: 'set "all"', mode: 1, pair: [1, 2], ...fields });
// @ts-expect-error: too few items.
line.send({ op: 'set "all"', mode: 'run', pair: [1], ...fields });
// @ts-expect-error: two layouts at once.
line.request({ op: 'list', from: 1, name: 'a' });
for await (const { row } of line.stream({ op: 'list', name: 'a' })) is<string | undefined>()(row);
for await (const message of line.messages()) {
  // @ts-expect-error: not every event has it.
  message.state;
  if (message.event === 'alarm') is<number>()(message.code);
  else if (message.event === 'door') is<string>()(message.state);
  else if (message.error) is<'failed'>()(message.error);
  else is<['status', 'idle' | 'run' | number, string]>()([message.event, message.mode, message.total] as [typeof message.event, typeof message.mode, typeof message.total]);
}

(await connect<Line3_2Api>('', json)).on('message', ({ event }) => is<'tick'>()(event));
(await connect<Route7Api>('', json)).send({ op: 'beep' });

// With no route named, the JSON codec is typed as ever.
is<Connection<unknown, unknown>>()(await connect('', json));
is<Connection<{ a: 1 }, unknown>>()(await connect<{ a: 1 }>('', json));
is<Connection<any, unknown>>()(await connect<any>('', json));
export const later: Promise<Connection<number, string>> = connect('', json);
`;

test("a program, and the manual's, compile against the declarations just where they should", async () => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    target: 'ES2022',
    module: 'NodeNext',
    lib: ['ES2023', 'DOM'],
    types: [],
    paths: { 'framegate/client': [join(ROOT, 'client/index.ts')] },
  };
  const cwd = tempFolder({
    'package.json': '{ "type": "module" }',
    'tsconfig.json': JSON.stringify({ compilerOptions }),
    'bridge.json': JSON.stringify({ routes }),
    'program.ts': PROGRAM,
    'manual.ts': codeBlock('docs/guides/api.md', 'ts', 'TypeScript'),
  });
  const { stdout, stderr } = await runCli(['types', '--config', 'bridge.json'], { cwd });
  expect(stdout).not.toMatch(/^import|RawApi/m);
  writeFileSync(join(cwd, 'routes.d.ts'), stdout);
  const compiled = await spawnNode([join(ROOT, 'node_modules/typescript/bin/tsc')], { cwd }).exited;
  expect(compiled, stderr).toEqual({ code: 0, stdout: '', stderr: '' });
});

test('with no api, it says so', async () => {
  const cwd = tempFolder({ 'framegate.yaml': JSON.stringify({ routes: { raw: plain } }) });
  expect(await runCli(['types'], { cwd })).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining('no route has an api'),
  });
});
