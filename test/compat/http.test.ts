import express from 'express';
import { describe, onTestFinished, test } from 'vitest';
import { framedBackend } from '../support/backends.js';
import { once } from '../support/waits.js';
import { expectKept, fields } from './compare.js';
import { DEVICE_ROUTE, newBridge, sdk, startBridge } from './public.js';
import { releases } from './releases.js';

const HEADERS = ['access-control-allow-origin', 'www-authenticate'];
const routes = { meters: DEVICE_ROUTE };

/** What each path of the release's router answers. */
async function answers(release, label, url, headers) {
  const { router } = await newBridge(release, { routes });
  const facts = [];
  for (const path of router.stack.flatMap(({ route }) => route?.path ?? [])) {
    const response = await fetch(url + path, { headers });
    const body = await response.text();
    const type = response.headers.get('content-type').split(';')[0];
    // Where there is no such page, the text is Express's own.
    facts.push(`${label} ${path} ${response.status}${response.ok ? ` ${type}` : ''}`);
    facts.push(
      ...HEADERS.flatMap((name) =>
        response.headers.has(name) ? `${label} ${path} ${name}: ${response.headers.get(name)}` : [],
      ),
    );
    if (/^\/(healthz|readyz)$/.test(path)) facts.push(`${label} ${path} says ${body.trim()}`);
  }
  return facts;
}

describe.each(releases)('release $name', (release) => {
  test('each path answers as it did: open, behind a token, and with no console', async () => {
    const observe = async (version) => {
      const open = await startBridge(version, { routes });
      const guarded = await startBridge(version, { routes, auth: { tokens: ['secret'] } });
      const bare = await startBridge(version, { routes, console: false });
      return [
        ...(await answers(release, 'open', open.url)),
        ...(await answers(release, 'no token', guarded.url)),
        ...(await answers(release, 'token', guarded.url, { authorization: 'Bearer secret' })),
        ...(await answers(release, 'no console', bare.url)),
      ];
    };
    await expectKept(release, observe, [
      'open / 200 text/html',
      'open /healthz says ok',
      'open /client.js access-control-allow-origin: *',
      'no token /metrics 401',
      'token /routes 200 application/json',
      'no console /routes 404',
    ]);
  });

  test('each path answers as it did in an Express app, before and after attach', async () => {
    const observe = async (version) => {
      const upstream = (await framedBackend()).address;
      const bridge = await newBridge(version, { routes: { r: { upstream } }, auth: 'none', console: true });
      const server = express().use('/tcp', bridge.router).listen(0, '127.0.0.1');
      onTestFinished(() => void server.close());
      await once(server, 'listening');
      const url = `http://127.0.0.1:${server.address().port}/tcp`;
      const before = await answers(release, 'before', url);
      await bridge.attach(server, { path: '/tcp' });
      const reply = await (await sdk(version, `${url}/r`)).request('hello');
      return [...before, ...(await answers(release, 'after', url)), `reply ${reply}`];
    };
    await expectKept(release, observe, ['before /readyz 503', 'after /readyz says ready', 'reply hello']);
  });

  test('/routes keeps its fields and their values', async () => {
    const observe = async (version) => {
      const upstream = (await framedBackend()).address;
      const { url } = await startBridge(version, {
        routes: {
          ...routes,
          used: { upstream, description: 'A scale', samples: { weigh: 'SI' }, charset: 'latin1' },
          plc: { upstream, preset: 'modbus', connection: 'shared' },
          spring: { upstream, envelope: 'map-json', connection: 'per-request', replies: { last: 'end' } },
          picked: { targets: upstream, replies: 'none', framing: { type: 'delimiter', end: Uint8Array.of(3) } },
          own: { upstream, framing: { encode: (payload) => payload, decoder: (push) => ({ push, end() {} }) } },
        },
      });
      await (await sdk(version, `${url}/used`)).request('a');
      const body = await (await fetch(`${url}/routes`)).json();
      return body.routes.flatMap((route) => fields(route.name, route));
    };
    await expectKept(release, observe, [
      'meters kind="accept"',
      'used reachable=true',
      'used samples weigh="SI"',
      'plc replacesIds=true',
      'spring streams=true',
      'picked framing end="hex:03"',
      'own framing="custom"',
    ]);
  });
});
