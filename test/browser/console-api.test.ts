import { expect, test } from 'vitest';
import { framedBackend, silentBackend } from '../support/backends.js';
import { startRoute } from '../support/bridge.js';
import { spawnNode } from '../support/cli.js';
import { call, eventually, openRoute, press, startDemo, texts, useChromium } from './console-support.js';

const open = useChromium();
const openHopper = async (options) => open(`${(await startDemo()).http}/#hopper`, options);
const openApi = async (backend, api, route = {}) =>
  open((await startRoute(backend, { connection: 'shared', api, ...route })).http);

const field = (page, name) => page.getByLabel(name, { exact: true });
const choose = (page, name) => page.getByRole('radio', { name, exact: true }).check();
const selectedRow = (page) => eventually(() => texts(page, '.entry[aria-selected=true] .content'));
const plotLine = (page) => page.locator('#plot-line').getAttribute('d');

test('one click weighs, and the reply is named values with no bytes, and code that runs', async () => {
  const page = await openHopper();
  await press(page, 'Request');
  await selectedRow(page).toEqual(['weigh', expect.stringMatching(/^weight: [\d.]+ {2}unit: kg$/)]);
  expect(await texts(page, '.values dt')).toEqual(['weight', 'unit']);
  expect(await page.locator('#inspector :is(.hex, mark, .error-name)').count()).toBe(0);
  await press(page, 'Copy as code');
  await page.getByRole('button', { name: 'Copied' }).waitFor();
  const code = await page.evaluate(() => navigator.clipboard.readText());
  const run = await spawnNode(['--input-type=module', '--eval', code], { env: { FORCE_COLOR: '0' } }).exited;
  expect(run).toMatchObject({ code: 0, stdout: expect.stringMatching(/^\{ weight: [\d.]+, unit: 'kg' \}\n$/) });
  await eventually(() => plotLine(page)).toMatch(/L.*L/);
});

test("the bridge's refusal is shown under the form, and the backend's error stands out", async () => {
  const page = await openHopper();
  await choose(page, 'batch');
  await field(page, 'speed').selectOption('slow');
  for (const target of ['', '1,5', '1.25', '1000']) {
    await field(page, 'target').fill(target);
    expect(await page.getByRole('alert').count()).toBe(0);
    await press(page, 'Request');
    expect(await page.getByRole('alert').textContent()).toContain('target');
  }
  await press(page, 'Clear');
  await press(page, 'Small batch');
  expect(await field(page, 'target').inputValue()).toBe('80.5');
  await press(page, 'Request');
  await selectedRow(page).toEqual(['batch  target: 80.5  speed: slow', 'target: 80.5  unit: kg']);
  await press(page, 'Too much');
  await press(page, 'Request');
  await eventually(() => texts(page, '.error-name strong, #count-errors')).toEqual(['1', 'overload']);
  await choose(page, 'Errors');
  await eventually(() => texts(page, '.entry .warning strong, .entry .in')).toEqual(['overload']);
});

test('every kind of input reaches the backend as its bytes', async () => {
  const backend = await silentBackend({ framing: 'length' });
  const request = [
    { name: 'level', type: 'i16', decimals: 1 },
    { name: 'total', type: 'u64' },
    { name: 'key', type: 'bytes', size: 2 },
    { name: 'flags', type: 'u8', bits: { run: 0, mode: [4, 3] } },
    { name: 'n', type: 'u8' },
    { name: 'cells', type: 'group', count: 'n', fields: [{ name: 'unit', type: 'u8', enum: { 1: 'g', 2: 'kg' } }] },
    {
      type: 'bitmap',
      fields: { 2: { name: 'pan', type: 'digits', size: 4 }, 3: { name: 'till', type: 'text', size: 2 } },
    },
  ];
  const page = await openApi(backend, { operations: { set: { request } } }, { framing: 'length' });
  const typed = {
    level: '-0.2',
    total: '18446744073709551615',
    key: 'beef',
    'flags.mode': '5',
    till: 'ab',
    pan: '0042',
  };
  for (const [name, text] of Object.entries(typed)) await field(page, name).fill(text);
  await field(page, 'flags.run').check();
  await field(page, 'Include till').uncheck();
  for (const [at, unit] of ['g', 'kg', 'g'].entries()) {
    await press(page, 'Add item to cells');
    await field(page, `cells[${at}].unit`).selectOption(unit);
  }
  await press(page, 'Remove cells[0]');
  expect(await page.getByRole('button', { name: 'Request' }).count()).toBe(0);
  await field(page, 'level').press('Enter');
  const written = Buffer.from(await backend.frames.next(), 'latin1').toString('hex');
  expect(written).toBe('fffe ffffffffffffffff beef 51 02 0201 4000000000000000 0042'.replaceAll(' ', ''));
  await eventually(() => texts(page, '.send .outcome')).toEqual(['written']);
});

test('a variant is chosen, and a reply of several frames shows each', async () => {
  const backend = await framedBackend((text, reply) => reply(`ROW ${text}`, 'END 1'));
  const find = {
    request: { oneOf: ['ID {id:number}', 'NAME {name}'] },
    reply: { oneOf: ['ROW {row}', 'END {rows:number}'] },
  };
  const page = await openApi(backend, { operations: { find } }, { replies: { last: '^END' } });
  await field(page, 'id').fill('7');
  await field(page, 'Variant').selectOption('2: name');
  await field(page, 'name').fill('ada');
  await press(page, 'Request');
  await eventually(() => texts(page, '.values dd')).toEqual(['ada', 'NAME ada', '1']);
});

test('the form and the JSON are one draft, which outlasts a look at another route', async () => {
  const page = await openHopper();
  await choose(page, 'batch');
  await field(page, 'target').fill('12.5');
  await choose(page, 'JSON');
  expect(await field(page, 'Payload').inputValue()).toBe('{"op":"batch","target":12.5}');
  expect((await call(page, 'JSON', '{"op":"explode"}'))[1]).toMatch(/^BAD_PAYLOAD/);
  await field(page, 'Payload').fill('{"op":"batch","target":40,"speed":"fast"}');
  await choose(page, 'Form');
  await openRoute(page, 'scale');
  expect(await page.locator('#operation-form:visible, #plot:visible').count()).toBe(0);
  expect(await call(page, 'Text', 'I4')).toEqual(['I4', 'I4 A "0123456789"']);
  await openRoute(page, 'hopper');
  expect([await field(page, 'target').inputValue(), await field(page, 'speed').inputValue()]).toEqual(['40', 'fast']);
  await field(page, 'History').selectOption({ index: 1 });
  expect(await field(page, 'Payload').inputValue()).toBe('{"op":"explode"}');
});

test('the keyboard alone fills a form, and a refresh of the routes leaves the focus in it', async () => {
  const page = await openHopper();
  await page.getByRole('radio', { name: 'weigh' }).waitFor();
  for (const key of ['/', 'ArrowRight', 'ArrowRight', 'Tab', '4']) await page.keyboard.press(key);
  for (let count = 0; count < 2; count++) await page.waitForResponse('**/routes');
  for (const key of ['2', 'Tab', 'ArrowDown', 'Shift+Tab', 'Enter']) await page.keyboard.press(key);
  await selectedRow(page).toEqual([expect.stringMatching(/^batch {2}target: 42 /), 'target: 42  unit: kg']);
});

test('a reload changes the form, and keeps the entries that still fit', async () => {
  const backend = await silentBackend();
  const bridge = await startRoute(backend, { api: { operations: { set: { request: 'A {a:number}' } } } });
  const reload = (api) => bridge.reload({ routes: { r: { upstream: backend.address, api } } });
  const page = await open(bridge.http);
  await field(page, 'a').fill('1');
  await reload({ operations: { set: { request: 'A {a:number} {b:number}' } } });
  await field(page, 'b').fill('2');
  await press(page, 'Send');
  expect(await backend.frames.next()).toBe('A 1 2');
  await reload(undefined);
  await call(page, 'Text', 'plain', 'Send');
  expect(await backend.frames.next()).toBe('plain');
});

test("a poll is plotted, and its error takes the value's place", async () => {
  let answer = 'T 21.5 40';
  const backend = await framedBackend((_, reply) => reply(answer));
  const climate = { request: 'T?', reply: 'T {celsius:number} {humidity:number}' };
  const polling = [{ every: '100ms', send: { op: 'climate' } }];
  const page = await openApi(backend, { operations: { climate }, errors: { fault: 'ERR' } }, { polling });
  const figures = () => eventually(() => texts(page, '#plot-latest, #plot-scale span'));
  await figures().toEqual(['21.5', '21.5']);
  answer = 'T 19 55';
  await figures().toEqual(['19', '21.5', '19']);
  answer = 'ERR';
  await figures().toEqual(['error: fault', '21.5', '19']);
  await field(page, 'Field to plot').selectOption('climate · humidity');
  await figures().toEqual(['error: fault', '55', '40']);
});

test('a flood of events is all counted, and its one spike is on the scale', async () => {
  const backend = await silentBackend();
  const page = await openApi(backend, { operations: { go: { request: 'GO' } }, events: { tick: 'N {n:number}' } });
  const socket = await backend.sockets.next();
  await page.getByText('Connected', { exact: true }).first().waitFor();
  for (let count = 1; count <= 10_000; count++) socket.reply(`N ${count === 5000 ? -7 : count}`);
  const figures = ['10000', '10000', '-7', '10,000'];
  await eventually(() => texts(page, '#plot-latest, #plot-scale span, #count-messages')).toEqual(figures);
  expect((await plotLine(page)).split('L').length).toBeLessThanOrEqual(900);
});

test('markup in a description, an enum or a value stays text', async () => {
  const markup = '<img src=x onerror=alert(1)>';
  const request = [{ name: 'mode', type: 'text', enum: { A: markup } }];
  const backend = await framedBackend((_, reply) => reply(markup));
  const page = await openApi(backend, { operations: { go: { description: markup, request, reply: '{said}' } } });
  await field(page, 'mode').selectOption(markup);
  await press(page, 'Request');
  await eventually(() => texts(page, '#operation-note, .values dd')).toEqual([markup, markup, markup]);
  expect(await page.locator('#app img').count()).toBe(0);
});

test('on a phone the form and the plot do not overflow', async () => {
  const page = await openHopper({ viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true });
  await press(page, 'Too much');
  await eventually(() => plotLine(page)).toMatch(/L/);
  const overflowing = (all) => all.filter((one) => one.scrollWidth > Math.min(one.clientWidth, 360)).length;
  expect(await page.locator('html, main, #operation-fields, #plot').evaluateAll(overflowing)).toBe(0);
});

test('many tags leave the connection beside the name', async () => {
  const polling = [{ every: '60s', send: 'P' }];
  const route = { connection: 'shared', checksum: 'xor', echo: true, answers: [{ when: '^A', send: 'B' }], polling };
  const page = await open((await startRoute(await silentBackend(), route)).http);
  await page.getByText('polled every 1 min').waitFor();
  const [name, toggle] = await Promise.all(
    ['#route-name', '#toggle-connection'].map((id) => page.locator(id).boundingBox()),
  );
  expect(toggle.y).toBeLessThan(name.y + name.height / 2);
});
