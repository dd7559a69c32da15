import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCli, startCli, tempFolder } from '../support/cli.js';
import { codeBlock } from '../support/docs.js';

const PAGE = 'docs/operating/deployment.md';

test("the unit's commands start, reload and stop the page's bridge, and a bad file has the exit code that it names", async () => {
  const unit = codeBlock(PAGE, 'ini', 'systemd');
  const file = join(tempFolder({ 'f.yaml': codeBlock(PAGE, 'yaml', 'The bridge').replace(':8080', ':0') }), 'f.yaml');
  const setting = (name) => new RegExp(`^${name}=(.*)$`, 'm').exec(unit)[1];
  const argsOf = (name) => setting(name).replace('/etc/framegate/framegate.yaml', file).split(' ').slice(1);
  const env = { TOKEN: 'a-token-for-systemd' };
  const bridge = await startCli(argsOf('ExecStart'), { env });
  expect((await runCli(argsOf('ExecReload'), { env })).code).toBe(0);
  bridge.kill('SIGHUP');
  await bridge.printed('stderr', /reloaded/);
  bridge.kill('SIGTERM');
  expect((await bridge.exited).code).toBe(0);
  const withoutToken = await runCli(argsOf('ExecStart'), { env: { TOKEN: undefined } });
  expect(withoutToken.code).toBe(Number(setting('RestartPreventExitStatus')));
});
