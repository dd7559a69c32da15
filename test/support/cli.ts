// The built `framegate` command, as a process. Each is ended when its test ends.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { described, waitFor } from './waits.js';

export const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));

export function tempFolder(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'framegate-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

/** `printed(stream, pattern)` waits for a match in `stdout` or `stderr`, and `exited` gives the code and both texts. */
export function spawnNode(args, { execPath = process.execPath, ...options } = {}) {
  const child = spawn(execPath, args, { ...options, env: { ...process.env, ...options.env } });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  const exited = once(child, 'close').then(([code]) => ({ code, ...output }));
  const printed = async (stream, pattern) => {
    for (;;) {
      const match = pattern.exec(output[stream]);
      if (match) return match;
      const describe = () => `${pattern} in ${stream}, which ends with ${JSON.stringify(output[stream].slice(-200))}`;
      const ended = await waitFor(describe, Promise.race([once(child[stream], 'data').then(() => false), exited]));
      if (ended && !pattern.test(output[stream])) throw new Error(`it exited with ${ended.code}: ${ended.stderr}`);
    }
  };
  return Object.assign(child, { output, exited: described('a process to exit', exited), printed });
}

export function runCli(args, options) {
  return spawnNode([CLI, ...args], options).exited;
}

/** Resolves once it listens, and adds `http` and `ws`. */
export async function startCli(args, options) {
  const child = spawnNode([CLI, ...args], options);
  const [, http] = await child.printed('stdout', /^listening on (\S+)\n/);
  return Object.assign(child, { http, ws: http.replace('http', 'ws') });
}
