import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { deadAddress, framedBackend, silentBackend } from '../support/backends.js';
import { startBridge, startRoute } from '../support/bridge.js';
import { codeBlock } from '../support/docs.js';
import { call, eventually, press, texts, useChromium } from './console-support.js';

const open = useChromium();

test('a backend that is down is shown, and is reached once it is up', async () => {
  const address = await deadAddress();
  const page = await open((await startRoute({ address })).http);
  expect(await call(page, 'Text', 'hi')).toEqual(['hi', expect.stringMatching(/^UPSTREAM_UNREACHABLE not sent/)]);
  expect(await page.locator('#inspector .failure').textContent()).toContain('safe to repeat');
  await page.getByText('backend unreachable').waitFor();

  await framedBackend(undefined, { port: Number(address.split(':')[1]) });
  expect(await call(page, 'Text', 'hi')).toEqual(['hi', 'hi']);
  await page.getByText('1 client · 1 socket').waitFor();
  expect(await page.getByRole('alert').count()).toBe(0);
  expect(await texts(page, '#count-errors')).toEqual(['1']);
});

test('a timeout has an unknown outcome, and a wait can be given up', async () => {
  const backend = await silentBackend();
  const quick = await open((await startRoute(backend, { timeouts: { reply: 50 } })).http);
  expect(await call(quick, 'Text', 'a')).toEqual(['a', expect.stringMatching(/^TIMEOUT outcome unknown/)]);
  const patient = await open((await startRoute(backend, { timeouts: { reply: 'off' } })).http);
  const settled = call(patient, 'Text', 'b');
  await backend.frames.reach(2);
  await press(patient, 'Stop waiting');
  expect(await settled).toEqual(['b', expect.stringContaining('stopped waiting')]);
});

test('a dedicated route takes a socket only when asked, and one with no replies only sends', async () => {
  const backend = await framedBackend();
  const page = await open((await startRoute(backend, { replies: 'none' })).http);
  await page.getByText('Not connected').waitFor();
  expect(page.urls.filter((url) => url.startsWith('ws'))).toEqual([]);
  expect(await page.getByRole('button', { name: 'Request' }).count()).toBe(0);
  await press(page, 'Connect');
  await backend.sockets.next();
  await page.getByLabel('Payload').fill('ping');
  await page.keyboard.press('Enter');
  await eventually(() => texts(page, '.message .content, .send .outcome')).toEqual(['ping', 'written']);
  await press(page, 'Disconnect');
  await backend.closes.next();
});

test('a target is entered, and an unlisted one is refused', async () => {
  const backend = await framedBackend();
  const page = await open((await startBridge({ routes: { r: { targets: [backend.address] } } })).http);
  await page.getByLabel('Target').fill(await deadAddress());
  await press(page, 'Open');
  expect(await page.getByRole('alert').textContent()).toMatch(/^FORBIDDEN/);
  await page.getByLabel('Target').fill(backend.address);
  await press(page, 'Open');
  expect(await call(page, 'Text', 'hi')).toEqual(['hi', 'hi']);
});

test('devices are listed as they come and go, and one can be talked to', async () => {
  const bridge = await startBridge({ routes: { fleet: { accept: 'tcp://127.0.0.1:0', identify: '^ID (.+)' } } });
  const page = await open(bridge.http);
  await page.getByText('No device has dialled in').waitFor();
  const [truck] = ['<i>truck/1', 'van'].map((id) => {
    const socket = connect(Number(bridge.addresses.fleet.split(':')[1]), '127.0.0.1');
    onTestFinished(() => void socket.destroy());
    socket.write(`ID ${id}\r\n`);
    return socket.pipe(socket);
  });
  await page.getByText('2 devices connected').waitFor();
  await press(page, '<i>truck/1');
  await call(page, 'Text', 'where', 'Send');
  await eventually(() => texts(page, '.message .content')).toEqual(['where', 'ID <i>truck/1']);
  await page.getByLabel('Find a device').fill('va');
  expect(await texts(page, '#devices button')).toEqual(['van']);
  truck.destroy();
  await page.getByText('1 device connected; <i>truck/1 has left').waitFor();
});

test('a reload changes the list, and a bridge that has gone is reported', async () => {
  const backend = await framedBackend();
  const bridge = await startRoute(backend);
  const page = await open(bridge.http);
  await call(page, 'Text', 'hi');
  const { balance } = parse(codeBlock('docs/guides/watching.md', 'yaml', 'Samples')).routes;
  await bridge.reload({ log: 'silent', routes: { balance: { ...balance, upstream: backend.address } } });
  await page.getByText(balance.description).waitFor();
  await press(page, 'Reset');
  await press(page, 'Request');
  expect(await backend.frames.reach(2)).toEqual(['hi', '@']);
  await bridge.close();
  await page.getByText('The bridge does not answer').waitFor();
});
