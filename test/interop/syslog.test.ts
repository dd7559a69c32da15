import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runRecipe, startRecipe } from '../server/presets/recipes.js';
import { failure, heard, plain, sdk, startBridge, startRoute } from '../support/bridge.js';
import { tempFolder } from '../support/cli.js';
import { startServer } from './servers.js';

const entry = (text, app = 'shop') => `<14>1 2026-01-01T12:00:00Z till-1 ${app} - - - ${text}`;
const numbered = (count, size = 0) => Array.from({ length: count }, (_, index) => `${index} `.padEnd(size, 'é'));
const recipeUrl = async (collector) => `${(await startRecipe('syslog', collector.address)).ws}/log`;

/**
 * Its only input is imtcp, and it keeps its own messages from the system's log. Each message is written to a file, and
 * then goes to `action`. `stored(count)` resolves with what rsyslog parsed, once there are that many.
 */
async function startRsyslog({ action = '', escapes = 'off', port } = {}) {
  const configFor = (port, folder) => `
    global(workDirectory="${folder}" processInternalMessages="on" net.enableDNS="off"
      parser.escapeControlCharactersOnReceive="${escapes}" maxMessageSize="8k")
    main_queue(queue.workerThreads="1")
    module(load="imtcp")
    input(type="imtcp" address="127.0.0.1" port="${port}")
    template(name="fields" type="list" option.jsonf="on") {
      property(outname="priority" name="pri-text" format="jsonf")
      property(outname="host" name="hostname" format="jsonf")
      property(outname="app" name="app-name" format="jsonf")
      property(outname="text" name="msg" format="jsonf")
    }
    if $inputname == "imtcp" then {
      action(type="omfile" file="${folder}/out" template="fields")
      ${action}
    }`;
  const folder = tempFolder({ out: '' });
  const argsFor = (port) => {
    const config = join(tempFolder({ conf: configFor(port, folder) }), 'conf');
    return ['-n', '-i', join(folder, 'pid'), '-f', config];
  };
  const server = await startServer('rsyslogd', argsFor, { port });
  const lines = () => readFileSync(join(folder, 'out'), 'utf8').split('\n').slice(0, -1);
  const stored = async (count) => {
    await expect.poll(() => lines().length).toBeGreaterThanOrEqual(count);
    return lines().map((line) => JSON.parse(line));
  };
  return Object.assign(server, { stored, texts: async (count) => (await stored(count)).map(({ text }) => text) });
}

describe('pages write to imtcp', () => {
  test('the recipe', async () => {
    const rsyslog = await startRsyslog();
    await runRecipe('syslog', rsyslog.address);
    expect(await rsyslog.stored(1)).toEqual([
      { priority: 'user.info', host: 'till-1', app: 'shop', text: 'drawer opened' },
    ]);
  });

  test('line breaks and UTF-8 stay inside their message', async () => {
    const rsyslog = await startRsyslog();
    const page = await sdk(await recipeUrl(rsyslog));
    const texts = [
      'Error: no paper\r\n\tat print\n\n\tat main',
      '\ufeffGrüße 温度 🌡',
      `one\n${entry('not a second message')}\n5 <14>x`,
      '温'.repeat(2500),
      'last',
    ];
    await Promise.all(texts.map((text) => page.send(entry(text))));
    expect(await rsyslog.texts(texts.length)).toEqual(texts);
  });

  test("several pages share one socket, and each one's messages keep their order", async () => {
    const rsyslog = await startRsyslog();
    const bridge = await startRecipe('syslog', rsyslog.address);
    const pages = await Promise.all([sdk, sdk, plain, plain].map((open) => open(`${bridge.ws}/log`)));
    const texts = numbered(500, 100).map((text) => `${text}\nend`);
    for (const text of texts) await Promise.all(pages.map((page, who) => page.send(entry(text, `page${who}`))));
    const stored = await rsyslog.stored(texts.length * pages.length);
    for (const who of pages.keys()) {
      expect(stored.filter(({ app }) => app === `page${who}`).map(({ text }) => text)).toEqual(texts);
    }
    expect(bridge.events['upstream:open'].items).toHaveLength(1);
  });

  test('an empty message is refused, and maxFrameSize keeps out one that rsyslog would cut', async () => {
    const rsyslog = await startRsyslog();
    const page = await sdk((await startRoute(rsyslog, { preset: 'syslog', maxFrameSize: 8000 })).route);
    const longest = 'x'.repeat(8000 - entry('').length);
    expect((await failure(page.send(''))).code).toBe('BAD_PAYLOAD');
    expect((await failure(page.send(entry(`${longest}x`)))).code).toBe('FRAME_TOO_LARGE');
    for (const text of [longest, 'last']) await page.send(entry(text));
    expect(await rsyslog.texts(2)).toEqual([longest, 'last']);
  });

  test('a page goes on writing after rsyslog has restarted', async () => {
    const first = await startRsyslog();
    const page = await sdk(await recipeUrl(first));
    await page.send(entry('before'));
    expect(await first.texts(1)).toEqual(['before']);
    await first.stop();
    await page.states.next();
    const second = await startRsyslog({ port: first.port });
    await page.send(entry('after'));
    expect(await second.texts(1)).toEqual(['after']);
  });
});

describe('omfwd dials in', () => {
  /** `log(texts)` has rsyslog forward them, and `attach()` resolves with a log of what a page then gets. */
  async function startForwarding(parameters, { escapes } = {}) {
    const bridge = await startBridge({ routes: { logs: { accept: 'tcp://127.0.0.1:0', preset: 'syslog' } } });
    const port = bridge.addresses.logs.split(':').at(-1);
    const action = `action(type="omfwd" target="127.0.0.1" port="${port}" protocol="tcp" ${parameters})`;
    const writer = await sdk(await recipeUrl(await startRsyslog({ action, escapes })));
    const devices = heard(await sdk(`${bridge.ws}/logs`, { codec: 'json' }));
    const log = async (texts) => {
      for (const text of texts) await writer.send(entry(text));
    };
    const attach = async () => heard(await sdk(`${bridge.ws}/logs/${(await devices.next()).device}`));
    return { bridge, log, attach };
  }

  const COUNTED = 'TCP_Framing="octet-counted"';
  const RFC_5424 = 'template="RSYSLOG_SyslogProtocol23Format"';
  const TEXTS = ['Grüße 温度 🌡', `one\n${entry('two')}\n5 <14>x`, 'last'];

  test('with octet counts, a message keeps its line breaks, and the one that the template ends with', async () => {
    const { log, attach } = await startForwarding(`${COUNTED} ${RFC_5424}`);
    await log(TEXTS);
    expect(await (await attach()).reach(3)).toEqual(TEXTS.map((text) => `${entry(text)}\n`));
  });

  test("with line ends and rsyslog's defaults, each line is a message", async () => {
    const { log, attach } = await startForwarding('', { escapes: 'on' });
    await log(TEXTS);
    expect(await (await attach()).reach(3)).toEqual(
      TEXTS.map((text) => `<14>Jan  1 12:00:00 till-1 shop ${text.replaceAll('\n', '#012')}`),
    );
  });

  test.each([
    ['octet counts', COUNTED, '\n'],
    ['line ends', '', ''],
  ])('with %s, more than the bridge buffers waits for a page, and arrives in order', async (_, framing, end) => {
    const { bridge, log, attach } = await startForwarding(`${framing} ${RFC_5424}`);
    const texts = numbered(1000, 500);
    await log(texts);
    // About where the bridge stops reading, a fifth of the way through.
    await bridge.hasRead(200_000);
    expect(await (await attach()).reach(texts.length)).toEqual(texts.map((text) => entry(text) + end));
  });
});
