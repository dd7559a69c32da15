// Typed JSON and layouts in a page whose policy allows no eval and no inline script.
import express from 'express';
import { expect, test } from 'vitest';
import { startPlc } from '../interop/pymodbus.js';
import { framedBackend, hex } from '../support/backends.js';
import { startBridge } from '../support/bridge.js';
import { useChromium } from './console-support.js';
import { startSite } from './sdk-site.js';

const open = useChromium();

/**
 * Runs `body` as the page's own module, since what Playwright evaluates is exempt from the policy. It has `connect`,
 * `createLayout` and the bridge's `ws` in scope. Resolves with the page, and with what the body returned or threw.
 */
async function runInPage(routes, body) {
  const scripts = {};
  const app = express().get('/', (_request, response) => {
    const sources = `script-src 'self' ${bridge.http}; connect-src ${bridge.ws}`;
    response.set('Content-Security-Policy', `default-src 'none'; ${sources}`);
    response.send('<!doctype html><title>plant</title><script type="module" src="/app.js"></script>');
  });
  const { origin } = await startSite(scripts, app);
  const bridge = await startBridge({ origins: [origin], routes });
  scripts['/app.js'] = `
    import { connect } from '${bridge.http}/client.js';
    import { createLayout } from '${bridge.http}/layout.js';
    const ws = '${bridge.ws}';
    const thrownBy = (action) => Promise.try(action).then(() => 'nothing', ({ name, code, message }) => ({ name, code, message }));
    globalThis.result = (async () => { ${body} })();`;
  const page = await open(origin);
  return { page, result: await page.evaluate('result') };
}

test('the policy is in force: eval and inline scripts are stopped, and reported', async () => {
  const { page, result } = await runInPage(
    {},
    `const script = document.createElement('script');
    script.append('globalThis.ranInline = true');
    document.head.append(script);
    return [(await thrownBy(() => new Function('return 1'))).name, 'ranInline' in globalThis];`,
  );
  expect(result).toEqual(['EvalError', false]);
  await expect.poll(() => page.faults.toSorted()).toEqual(['script-src', 'script-src-elem']);
  page.faults.length = 0;
});

const SETPOINT = [{ name: 'celsius', type: 'f32', words: 'swapped' }];
const PUMPS = ['inlet', 'outlet', 'drain'].map((name) => ({ name, type: 'bool' }));
const CLIMATE = [
  { name: 'celsius', type: 'i16', decimals: 1 },
  { name: 'pressure', type: 'u16' },
];
const OPERATIONS = {
  climate: { read: 'input', address: 10, reply: CLIMATE },
  setpoint: { read: 'holding', address: 20, reply: SETPOINT },
  setSetpoint: { write: 'holding', address: 20, request: SETPOINT },
  pumps: { read: 'coils', address: 3, reply: PUMPS },
  setPumps: { write: 'coils', address: 3, request: PUMPS },
  absent: { read: 'input', address: 5000, reply: CLIMATE },
};

test.each([
  ['modbus', 'tcp'],
  ['modbus-rtu', 'rtu'],
])('the page reads and writes a pymodbus server by names alone, under preset: %s', async (preset, framer) => {
  const plc = await startPlc(framer);
  const order = { byteorder: '>', wordorder: '<' };
  plc.ask(['build', 20, order, { '32bit_float': 18.3 }]);
  const { result } = await runInPage(
    { plc: { upstream: plc.address, preset, connection: 'shared', api: { operations: OPERATIONS } } },
    `const plc = await connect(ws + '/plc', { codec: 'json' });
    return [
      await plc.request({ op: 'climate' }),
      await plc.request({ op: 'setpoint' }),
      await plc.request({ op: 'pumps' }),
      await plc.request({ op: 'setSetpoint', celsius: 21.7 }),
      await plc.request({ op: 'setPumps', inlet: false, outlet: true, drain: true }),
      await plc.request({ op: 'absent' }),
      await thrownBy(() => plc.request({ op: 'setSetpoint', celsius: 'warm' })),
    ];`,
  );
  expect(result).toEqual([
    { celsius: 101, pressure: 1011 },
    { celsius: 18.3 },
    { inlet: true, outlet: false, drain: false },
    {},
    {},
    { error: 'exception', code: 2 },
    { name: 'FramegateError', code: 'BAD_PAYLOAD', message: expect.stringContaining('"celsius"') },
  ]);
  expect(plc.ask(['decode', 20, order, ['32bit_float']], ['read', 'coils', 3, 3])).toEqual([
    { '32bit_float': Math.fround(21.7) },
    [false, true, true],
  ]);
});

const ACCOUNT = [
  { name: 'holder', type: 'text', size: 6 },
  { name: 'balance', type: 'packed', size: 3, decimals: 2 },
  { name: 'serial', type: 'u64' },
];

test.each([
  ['utf-8', '5a6fc3a92020', '4ac3bc726720'],
  ['latin1', '5a6fe9202020', '4afc72672020'],
  ['cp037', 'e99651404040', 'd1dc99874040'],
])("a layout in %s is the SDK's codec on an ordinary route", async (charset, zoe, jurg) => {
  const replies = [`${jurg} 00029c ffffffffffffffff`, `${jurg} 0a029c ffffffffffffffff`];
  const backend = await framedBackend((_text, reply) => reply(hex(replies.shift())), { framing: 'length' });
  const { result } = await runInPage(
    { ledger: { upstream: backend.address, framing: 'length' } },
    `const codec = createLayout(${JSON.stringify(ACCOUNT)}, { charset: '${charset}' });
    const ledger = await connect(ws + '/ledger', { codec });
    const account = { holder: 'Zo\\u00e9', balance: -123.45, serial: '258' };
    return [
      await ledger.request(account),
      await thrownBy(() => ledger.request({ ...account, balance: 0.295 })),
      await thrownBy(() => ledger.request(account)),
    ];`,
  );
  expect(result).toMatchObject([
    { holder: 'Jürg', balance: 0.29, serial: '18446744073709551615' },
    { code: 'BAD_PAYLOAD', message: expect.stringContaining('"balance"') },
    { code: 'BAD_FRAME', message: expect.stringContaining('"balance" at offset 6') },
  ]);
  const written = hex(`${zoe} 12345d 0000000000000102`).toString('latin1');
  expect(backend.frames.items).toEqual([written, written]);
});
