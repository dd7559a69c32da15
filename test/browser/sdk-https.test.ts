// docs/guides/web-apps.md, in browsers that are told to treat one loopback port as a public site, and two as the LAN.

import { X509Certificate } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { run } from '../package/workshop.js';
import { deadAddress, framedBackend } from '../support/backends.js';
import { startRoute } from '../support/bridge.js';
import { browserPath, launchBrowser } from '../support/browser.js';
import { createAuthority } from '../support/certificates.js';
import { startCli, tempFolder } from '../support/cli.js';
import { codeBlock, codeBlocks } from '../support/docs.js';
import { BROWSERS, openTab, SDK_SITE, withRunner } from './browsers.js';
import { startSite } from './sdk-site.js';

const PAGE = 'docs/guides/web-apps.md';
const PERMISSIONS = ['loopback-network', 'local-network'];
const FIREFOX_CHECKS = { 'network.lna.websocket.enabled': true };
const portOf = (url) => new URL(url).port;

/** A public site over https and over http, bridges on this machine and on the LAN, and a browser that sees them so. */
async function startWorld(name, { prefs, ...options } = {}) {
  const tls = await (await createAuthority(tempFolder())).issue('any');
  const keys = { cert: readFileSync(tls.cert), key: readFileSync(tls.key) };
  const [secure, plain] = [await startSite(SDK_SITE, undefined, keys), await startSite(SDK_SITE)];
  const backend = await framedBackend();
  const bridge = async (more) => portOf((await startRoute(backend, {}, { auth: 'none', origins: ['*'], ...more })).url);
  const ports = {
    own: await bridge(),
    ownTls: await bridge({ tls }),
    lan: await bridge(),
    lanTls: await bridge({ tls }),
  };
  const spaces = { public: [portOf(secure.origin), portOf(plain.origin)], local: [ports.lan, ports.lanTls] };
  const listed = (space, suffix = '') => spaces[space].map((port) => `127.0.0.1:${port}${suffix}`).join();
  const browser = await launchBrowser(name, {
    acceptInsecureCerts: true,
    args: [`--ip-address-space-overrides=${listed('public', '=public')},${listed('local', '=local')}`],
    prefs: {
      'network.lna.address_space.public.override': listed('public'),
      'network.lna.address_space.private.override': listed('local'),
      ...prefs,
    },
    ...options,
  });
  onTestFinished(() => browser.close());
  const site = `https://shop.test:${portOf(secure.origin)}`;
  const urls = {
    loopback: `ws://127.0.0.1:${ports.own}/r`,
    localhost: `ws://localhost:${ports.own}/r`,
    loopbackTls: `wss://till.test:${ports.ownTls}/r`,
    lanTls: `wss://till.test:${ports.lanTls}/r`,
    mdns: `ws://till.local:${ports.lan}/r`,
    named: `ws://till.test:${ports.lan}/r`,
  };
  /** A tab in a fresh profile, with the permissions in `granted`. */
  const visit = async ({ granted = [], url = site, scope } = {}) => {
    const context = await browser.createBrowserContext();
    const grant = (names) =>
      context.setPermission(site, ...names.map((name) => ({ permission: { name }, state: 'granted' })));
    if (granted.length) await grant(granted);
    return Object.assign(await openTab(context, url, scope), { grant });
  };
  return { browser, site, plainSite: `http://shop.test:${portOf(plain.origin)}`, urls, visit };
}

/** Where each browser's policy file goes: a folder that exists, and the path in it. */
const POLICY_FILES = {
  chromium: ['/etc/chromium', 'policies/managed/framegate.json'],
  firefox: ['/usr/lib/firefox-esr/distribution', 'policies.json'],
};

/** Launch options that start the browser in a mount namespace of its own, so that the machine's policies stay as they are. */
function underPolicy(name, policy) {
  const [target, file] = POLICY_FILES[name];
  const folder = tempFolder();
  mkdirSync(dirname(join(folder, 'policy', file)), { recursive: true });
  writeFileSync(join(folder, 'policy', file), policy);
  const script = `mount --bind "${folder}/policy" ${target} && exec "${browserPath(name)}" "$@"`;
  const executablePath = join(folder, 'browser');
  writeFileSync(executablePath, `#!/bin/sh\nexec unshare --mount --map-root-user sh -c '${script}' sh "$@"\n`, {
    mode: 0o755,
  });
  return { executablePath, asRoot: true };
}

const manualPolicy = (name) => codeBlocks(PAGE, 'json')[BROWSERS.indexOf(name)].code.replaceAll('example.com', 'test');

/** `ok`, or the error. */
const ask = (tab, url, options) =>
  tab.run(
    ({ connect, describe, url, options }) =>
      connect(url, { codec: 'text', ...options })
        .then((route) => route.request('ok'))
        .catch(describe),
    { url, options },
  );

/** Only for a loopback address is the permission surely the cause. Elsewhere it comes first among others. */
const lacks = (permission, url) => ({
  known: true,
  code: 'BRIDGE_UNREACHABLE',
  outcome: 'not-sent',
  message: expect.stringMatching(
    new RegExp(
      `/r cannot be reached: this page lacks the ${permission} permission${url.includes('//till.') ? ', or it is down' : '$'}`,
    ),
  ),
});

const MIXED = {
  known: true,
  code: 'BAD_CONFIG',
  outcome: 'not-sent',
  message: expect.stringContaining('mixed content'),
};

// With no window, Chromium answers its own question with Block.
test.each(['page', 'worker'])(
  'in Chromium, a %s is told which permission it lacks, and connects with it',
  async (scope) => {
    const { urls, visit } = await startWorld('chromium');
    for (const [permission, kinds] of [
      ['loopback-network', ['loopback', 'localhost', 'loopbackTls']],
      ['local-network', ['lanTls', 'mdns']],
    ]) {
      for (const kind of kinds) {
        const tab = await visit({ scope });
        expect(await ask(tab, urls[kind]), kind).toEqual(lacks(permission, urls[kind]));
        expect(await ask(await visit({ scope, granted: [permission] }), urls[kind]), kind).toBe('ok');
      }
    }
    expect(await ask(await visit({ scope, granted: PERMISSIONS }), urls.named, { wait: true })).toEqual(MIXED);
  },
);

test('in Chromium, a page that waits gets through once the user allows it', async () => {
  const { urls, visit } = await startWorld('chromium');
  const tab = await visit();
  const first = await tab.run(
    (state) =>
      new Promise((onRetry) => {
        state.connecting = state.connect(state.url, { codec: 'text', wait: true, onRetry });
      }).then(({ message }) => message),
    { url: urls.loopback },
  );
  expect(first).toEqual(lacks('loopback-network', urls.loopback).message);
  await tab.grant(['loopback-network']);
  expect(await tab.run(async ({ connecting }) => (await connecting).request('ok'))).toBe('ok');
});

test('in Chromium, the permission is one cause among others on plain http, and none once it is granted', async () => {
  const { urls, visit, plainSite } = await startWorld('chromium');
  expect((await ask(await visit({ url: plainSite }), urls.loopback)).message).toMatch(
    /is down.*lacks the loopback-network/,
  );
  const tab = await visit({ granted: ['loopback-network'] });
  expect((await ask(tab, `ws://${await deadAddress()}/r`)).message).toMatch(
    /is down or full, or its origins do not list this page$/,
  );
});

test("in Chromium, a frame from another origin needs its parent's allow", async () => {
  // By policy, since a permission that the driver grants holds in every frame.
  const { urls, browser, site } = await startWorld('chromium', underPolicy('chromium', manualPolicy('chromium')));
  const allowing = codeBlock(PAGE, 'html', 'In an iframe').replace(
    'https://till.example.com',
    site.replace('shop', 'till'),
  );
  for (const [html, expected] of [
    [allowing, ['ok', 'ok']],
    [
      allowing.replace(/ allow=".*"/, ''),
      [lacks('loopback-network', urls.loopback), lacks('local-network', urls.lanTls)],
    ],
  ]) {
    const tab = await openTab(browser, site);
    await tab.evaluate(`document.body.innerHTML = ${JSON.stringify(html)}`);
    const frame = await withRunner(await tab.waitForFrame((each) => each.url().includes('till.test')));
    expect([await ask(frame, urls.loopback), await ask(frame, urls.lanTls)]).toEqual(expected);
  }
});

test('Firefox connects without asking, and names mixed content', async () => {
  const { urls, visit } = await startWorld('firefox');
  for (const scope of ['page', 'worker']) {
    const tab = await visit({ scope });
    for (const kind of ['loopback', 'localhost', 'loopbackTls', 'lanTls'])
      expect(await ask(tab, urls[kind]), kind).toBe('ok');
    for (const kind of ['mdns', 'named']) expect(await ask(tab, urls[kind], { wait: true }), kind).toEqual(MIXED);
  }
});

test.each([
  ['chromium', 'BRIDGE_UNREACHABLE'],
  ['firefox', 'BAD_CONFIG'],
])(
  'in %s, a block by connect-src is %s, and neither it nor a barred port is called mixed content',
  async (name, code) => {
    const { urls, visit } = await startWorld(name);
    const tab = await visit();
    // Browsers refuse this port without dialling it.
    expect((await ask(tab, 'ws://127.0.0.1:6000/r')).message).toMatch(/cannot be reached(?!.*mixed)/);
    await tab.evaluate(
      `document.head.innerHTML = '<meta http-equiv="Content-Security-Policy" content="connect-src https:">'`,
    );
    expect(await ask(tab, urls.loopback)).toMatchObject({ code, message: expect.not.stringContaining('mixed') });
  },
);

test("while Firefox's question is open, a timeout names the permission", async () => {
  const { urls, visit } = await startWorld('firefox', { prefs: FIREFOX_CHECKS });
  expect(await ask(await visit(), urls.loopback, { timeout: 2000 })).toMatchObject({
    code: 'TIMEOUT',
    message: expect.stringContaining('lacks the loopback-network permission'),
  });
});

test.each(BROWSERS)("with the manual's policy, %s asks nothing", async (name) => {
  const { browser, site, urls } = await startWorld(name, {
    ...underPolicy(name, manualPolicy(name)),
    prefs: FIREFOX_CHECKS,
  });
  const tab = await openTab(browser, site);
  expect([await ask(tab, urls.loopback), await ask(tab, urls.lanTls)]).toEqual(['ok', 'ok']);
});

test("the manual's certificate serves a browser that trusts its authority, and any other is told", async () => {
  const backend = await framedBackend();
  const site = await startSite(SDK_SITE);
  const config = codeBlock(PAGE, 'yaml', 'A certificate for the bridge')
    .replace('192.0.2.10:4001', backend.address)
    .replace('https://shop.example.com', site.origin);
  const cwd = tempFolder({ 'framegate.yaml': config });
  const command = codeBlock(PAGE, 'sh', 'A certificate for the bridge').replace('example.com', 'test');
  await run(cwd, 'env', `CAROOT=${cwd}`, 'TRUST_STORES=none', ...command.trim().split(' '));
  const token = 'a-long-enough-token';
  const bridge = await startCli(['--listen', '127.0.0.1:0'], { cwd, env: { TOKEN: token } });
  const url = `wss://till.test:${portOf(bridge.http)}/scale`;
  const authority = new X509Certificate(readFileSync(join(cwd, 'rootCA.pem'))).raw.toString('base64');
  const askIn = async (options) => {
    const browser = await launchBrowser('chromium', options);
    onTestFinished(() => browser.close());
    return ask(await openTab(browser, site.origin), url, { token });
  };
  expect((await askIn()).message).toContain('its certificate is not trusted');
  expect(await askIn(underPolicy('chromium', JSON.stringify({ CACertificates: [authority] })))).toBe('ok');
});
