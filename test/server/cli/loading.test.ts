// A bridge loads a package only when something needs it.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { framedBackend } from '../../support/backends.js';
import { sdk } from '../../support/bridge.js';
import { runCli, startCli, tempFolder } from '../../support/cli.js';

const ON_DEMAND = ['express', 'iconv-lite', 'js-crc', 'prom-client', 'redis', 'socket.io'];
const REPORT = "process.on('exit', () => console.log(Object.keys(require.cache).join()))";

function reporting() {
  return { env: { NODE_OPTIONS: `--require ${JSON.stringify(join(tempFolder({ 'a.cjs': REPORT }), 'a.cjs'))}` } };
}

const loadedAmong = (names, { stdout }) =>
  names.filter((name) => stdout.replaceAll('\\', '/').includes(`node_modules/${name}/`));

test.each([
  { flags: [], page: undefined, packages: [] },
  { flags: ['--charset', 'windows-1252'], page: undefined, packages: ['iconv-lite'] },
  { flags: [], page: '/metrics', packages: ['express', 'prom-client'] },
])('with the flags $flags and the page $page, a bridge loads $packages', async ({ flags, page, packages }) => {
  const bridge = await startCli([(await framedBackend()).address, '--listen', '127.0.0.1:0', ...flags], reporting());
  expect(await (await sdk(bridge.ws)).request('x')).toBe('x');
  if (page) expect((await fetch(bridge.http + page)).status).toBe(200);
  bridge.kill('SIGTERM');
  // Express brings an iconv-lite of its own accord.
  const checked = ON_DEMAND.filter((name) => !page || name !== 'iconv-lite');
  expect(loadedAmong(checked, await bridge.exited)).toEqual(packages);
});

test('--version loads none of the bridge', async () => {
  expect(loadedAmong(['commander', 'pino', 'ws'], await runCli(['--version'], reporting()))).toEqual(['commander']);
});
