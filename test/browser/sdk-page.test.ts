// What happens to a page: it is left and gone back to, hidden and shown, and outlasts an outage.
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createBridge } from '../../server/index.js';
import { framedBackend, Log } from '../support/backends.js';
import { sdk, startRoute } from '../support/bridge.js';
import { codeBlock } from '../support/docs.js';
import { network } from '../support/network.js';
import { once } from '../support/waits.js';
import { BROWSERS, connectRoute, SDK_SITE, useBrowser } from './browsers.js';
import { startSite } from './sdk-site.js';

/** Follows a link, as a user would. Resolves with a function that goes back to the cached page. */
async function leave(tab) {
  await Promise.all([tab.waitForNavigation(), tab.evaluate("location.href = '/next'")]);
  return async () => {
    await Promise.all([tab.waitForNavigation(), tab.evaluate('history.back()')]);
    expect(await tab.evaluate('typeof step'), 'the page came from the cache').toBe('function');
  };
}

describe("Chromium's back-forward cache", () => {
  const openTab = useBrowser('chromium');

  test('a page that is left frees the device, and has it again after Back', async () => {
    const device = await framedBackend((text, reply) => text !== 'pay' && reply(`re ${text}`));
    const { route: url } = await startRoute(device);
    const tab = await openTab();
    await tab.run(connectRoute, { url });
    await tab.run((state) => {
      state.payment = state.failure(state.route.request('pay'));
      state.gap = state.failure(state.route.messages().next());
      addEventListener('pageshow', () => Object.assign(state, { onReturn: state.route.request('back') }));
    });
    await device.frames.reach(1);
    const goBack = await leave(tab);
    await device.closes.reach(1);
    const nextPage = await sdk(url);
    await nextPage.request('next page');
    await nextPage.close();
    await device.closes.reach(2);
    await goBack();
    expect(
      await tab.run(async ({ payment, gap, onReturn, states }) => [await payment, await gap, await onReturn, states]),
    ).toMatchObject([
      { code: 'CLOSED', outcome: 'unknown' },
      { code: 'CLOSED', message: 'the page was left' },
      're back',
      ['reconnecting CLOSED', 'open'],
    ]);
    expect([device.frames.items, device.mostOpen]).toEqual([['pay', 'next page', 'back'], 1]);
  });

  test("what the page's own listeners send as it leaves still goes out", async () => {
    const device = await framedBackend();
    const tab = await openTab();
    await tab.run(connectRoute, { url: (await startRoute(device, { replies: 'none' })).route });
    await tab.run(({ route, failure }) => {
      for (const name of ['pagehide', 'visibilitychange']) addEventListener(name, () => failure(route.send(name)));
    });
    await leave(tab);
    await device.closes.reach(1);
    expect(device.frames.items.toSorted()).toEqual(['pagehide', 'visibilitychange']);
  });

  test('with reconnect off, the connection is closed after Back', async () => {
    const device = await framedBackend();
    const tab = await openTab();
    await tab.run(connectRoute, { url: (await startRoute(device)).route, options: { reconnect: false } });
    const goBack = await leave(tab);
    await device.closes.reach(1);
    await goBack();
    expect(await tab.run(async ({ route, failure, states }) => [await failure(route.send('a')), states])).toMatchObject(
      [{ code: 'CLOSED', outcome: 'not-sent' }, ['closed CLOSED']],
    );
  });

  test('a first dial that is cut short is made again after Back', async () => {
    const device = await framedBackend();
    const { route: url } = await startRoute(device, { handshake: [{ expect: 'hello' }] });
    const tab = await openTab();
    await tab.run((state) => void Object.assign(state, { connecting: state.connect(state.url, { codec: 'text' }) }), {
      url,
    });
    await device.sockets.next();
    const goBack = await leave(tab);
    await device.closes.reach(1);
    await goBack();
    (await device.sockets.next()).reply('hello');
    expect(await tab.run(async ({ connecting }) => (await connecting).request('here'))).toBe('here');
  });

  test("the manual's recipe frees a worker's device", async () => {
    const device = await framedBackend();
    const { route } = await startRoute(device);
    const tab = await openTab(
      'page',
      await startSite({
        ...SDK_SITE,
        '/scale-worker.js': `import { connect } from '/client.js'; await (await connect('${route}')).request('here');`,
      }),
    );
    await tab.addScriptTag({ content: codeBlock('docs/reference/sdk.md', 'javascript', 'In a worker') });
    await device.frames.reach(1);
    const goBack = await leave(tab);
    await device.closes.reach(1);
    await goBack();
    await device.frames.reach(2);
    expect(device.mostOpen).toBe(1);
  });
});

describe.each(BROWSERS)('%s', (browser) => {
  const openTab = useBrowser(browser);

  test('leaving a page frees its device', async () => {
    const device = await framedBackend();
    const tab = await openTab();
    await tab.run(connectRoute, { url: (await startRoute(device)).route });
    await leave(tab);
    await device.closes.reach(1);
    expect(device.open.size).toBe(0);
  });

  test('a socket that died while the tab was hidden is replaced when it is shown', async () => {
    const proxy = await network(await startRoute(await framedBackend(), {}, { ping: 'off' }));
    const tab = await openTab();
    await tab.run(connectRoute, { url: proxy.route });
    const becomes = (visibility) => expect.poll(() => tab.evaluate('document.visibilityState')).toBe(visibility);
    await (await openTab()).bringToFront();
    await becomes('hidden');
    proxy.freeze();
    await tab.bringToFront();
    await becomes('visible');
    expect(await tab.run(async ({ route, states }) => [await route.request('awake'), states])).toEqual([
      'awake',
      ['reconnecting BRIDGE_UNREACHABLE', 'open'],
    ]);
  });

  /**
   * A proxy whose bridge is down: it answers each upgrade with 502, and logs its path in `refused`. After `recover`, it
   * passes on those that `passes` allows.
   */
  async function startOutage(passes = () => true) {
    const routes = { r: { upstream: (await framedBackend()).address } };
    const bridge = createBridge({ log: 'silent', auth: 'none', shutdownTimeout: '1s', routes });
    const [front, back, refused] = [createServer(), createServer(), new Log()];
    let isUp = false;
    await bridge.attach(back);
    front.on('upgrade', (request, socket, head) => {
      if (isUp && passes(request.url)) return back.emit('upgrade', request, socket, head);
      socket.on('error', () => {}).end('HTTP/1.1 502 Bad Gateway\r\n\r\n');
      refused.add(request.url);
    });
    await once(front.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => bridge.close().then(() => void front.close()));
    const recover = () => {
      isUp = true;
    };
    return { url: `ws://127.0.0.1:${front.address().port}/r`, refused, recover };
  }

  /** The SDK's backoff runs a hundred times as fast. The browser's own delays do not. */
  function waitInHaste(state) {
    const wait = setTimeout;
    globalThis.setTimeout = (fire, delay) => wait(fire, delay <= 3000 ? delay / 100 : delay);
    state.connecting = state.connect(state.url, { codec: 'text', wait: true });
  }

  const ask = async ({ connecting }) => (await connecting).request('back');

  // Sixty dials are what two minutes bring. If they all went to one path, Firefox would take most of an hour over them.
  // Chromium delays each by up to 5 s after the first sixteen, whatever its path.
  test.each(['page', 'worker'])('a %s is back after a long outage', async (scope) => {
    const { url, refused, recover } = await startOutage();
    const tab = await openTab(scope);
    await tab.run(waitInHaste, { url });
    const count = browser === 'firefox' ? 60 : 14;
    const paths = (await refused.reach(count)).slice(0, count);
    recover();
    expect(await tab.run(ask)).toBe('back');
    expect(paths.filter((path) => path === '/r')).toHaveLength(browser === 'firefox' ? 2 : count);
  });

  test("a page gets through a proxy that passes the route's exact path alone", async () => {
    const { url, refused, recover } = await startOutage((path) => path === '/r');
    const tab = await openTab();
    await tab.run(waitInHaste, { url });
    await refused.reach(10);
    recover();
    expect(await tab.run(ask)).toBe('back');
  });
});
