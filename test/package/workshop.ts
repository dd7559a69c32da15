// Runs npm and git as a user would, on a copy of this tree, so that nothing here is rebuilt or reinstalled.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { env, ROOT, run } from '../support/commands.js';

export { ROOT, run };

/** Starts a command that runs a bridge, and resolves with its URL. It and its children end with the test. */
export async function serve(cwd, command, ...args) {
  const child = spawn(command, args, { cwd, env, detached: true });
  await once(child, 'spawn');
  const closed = once(child, 'close');
  onTestFinished(async () => {
    if (child.exitCode === null) process.kill(-child.pid, 'SIGKILL');
    await closed;
  });
  let log = '';
  child.stderr.on('data', (chunk) => {
    log += chunk;
  });
  for await (const line of createInterface({ input: child.stdout })) {
    const url = /^listening on (\S+)$/.exec(line)?.[1];
    if (!url) continue;
    child.stdout.resume();
    return url;
  }
  throw new Error(`${command} exited with ${(await closed)[0]}:\n${log}`);
}

/** Makes `folder` a repository with one commit: this tree as it stands, less what git ignores. */
export async function snapshot(folder) {
  const files = (await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')).split('\0');
  for (const file of files) if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  await run(folder, 'git', 'init', '--quiet');
  await run(folder, 'git', 'add', '.');
  const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgSign=false'];
  await run(folder, 'git', ...settings.flatMap((setting) => ['-c', setting]), 'commit', '--quiet', '-m', 'Snapshot');
}
