// The command in a real pseudo-terminal.
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { CLI, tempFolder } from '../support/cli.js';
import { once } from '../support/waits.js';
import { PYTHON } from './servers.js';

/** Runs its arguments in a terminal, which it closes when its own input ends. It exits as they do. */
const TERMINAL = `
import os, pty, select, sys
pid, master = pty.fork()
if pid == 0:
    os.execvp(sys.argv[1], sys.argv[1:])
while 0 not in select.select([0, master], [], [])[0]:
    os.write(1, os.read(master, 4096))
os.close(master)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))`;

const CONFIG = `import { writeFileSync } from 'node:fs';
  writeFileSync('pid', String(process.pid));
  process.on('exit', (code) => writeFileSync('exit', String(code)));
  export default { listen: 0, routes: {} };`;

/** `line` is run by bash, with the command in place of `framegate`. */
async function startInTerminal(line, bashFlags = []) {
  const cwd = tempFolder({ 'config.mjs': CONFIG, log: '', exit: '' });
  const file = (name) => readFileSync(join(cwd, name), 'utf8');
  const command = line.replace('framegate', `'${process.execPath}' '${CLI}' config.mjs`);
  const terminal = spawn(PYTHON, ['-c', TERMINAL, 'bash', '--norc', ...bashFlags, '-c', command], { cwd });
  onTestFinished(() => void terminal.kill('SIGKILL'));
  let screen = '';
  terminal.stdout.on('data', (text) => (screen += text));
  const output = () => screen + file('log');
  await expect.poll(output).toMatch(/listening on \S+\s/);
  const pid = Number(file('pid'));
  onTestFinished(() => void (file('exit') || process.kill(pid, 'SIGKILL')));
  return {
    url: /listening on (\S+)/.exec(output())[1],
    exitCode: () => file('exit'),
    async reload() {
      const count = () => output().split('reloaded').length;
      const before = count();
      process.kill(pid, 'SIGHUP');
      await expect.poll(count).toBeGreaterThan(before);
    },
    async close() {
      terminal.stdin.end();
      return (await once(terminal, 'exit'))[0];
    },
  };
}

test('kill -HUP reloads, and closing the terminal is a clean exit', async () => {
  const bridge = await startInTerminal('exec framegate');
  await bridge.reload();
  expect((await fetch(`${bridge.url}/readyz`)).status).toBe(200);
  expect(await bridge.close()).toBe(0);
});

test.each(['framegate; true', 'framegate >log 2>&1; true', 'framegate & wait'])(
  'under an interactive shell, "%s" ends with the terminal',
  async (line) => {
    const bridge = await startInTerminal(line, ['-i']);
    await bridge.close();
    await expect.poll(bridge.exitCode).toBe('0');
    await expect(fetch(`${bridge.url}/healthz`)).rejects.toThrow();
  },
);

test('under nohup it outlives the terminal, and still reloads', async () => {
  const bridge = await startInTerminal('nohup framegate >log & wait', ['-i']);
  await bridge.close();
  await bridge.reload();
  expect((await fetch(`${bridge.url}/readyz`)).status).toBe(200);
});
