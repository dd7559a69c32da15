// Starts the processes that are measured, and reads their costs from Linux's /proc.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const beside = (file) => fileURLToPath(new URL(file, import.meta.url));

export const folder = mkdtempSync(join(tmpdir(), 'framegate-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

export function saved(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

export function installed(command) {
  return (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, command)));
}

/** The peers cannot be told to pick a port and report it. */
async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

function family(pid) {
  try {
    const threads = readdirSync(`/proc/${pid}/task`).map((thread) => `/proc/${pid}/task/${thread}`);
    const children = threads.flatMap((thread) => readFileSync(`${thread}/children`, 'utf8').split(' ').filter(Boolean));
    return [{ pid, threads }, ...children.flatMap(family)];
  } catch {
    return [];
  }
}

const sum = (values) => values.reduce((total, value) => total + value, 0);
const running = new Set();
process.on('exit', () => {
  for (const stop of running) stop();
});
process.on('SIGINT', () => process.exit(1));

/** `command(port)` gives the arguments of a server, which is awaited until it takes connections. */
export async function startServer(command) {
  const port = await freePort();
  const [program, ...args] = command(port);
  const child = spawn(program, args, { stdio: 'ignore', detached: true });
  const exited = once(child, 'exit');
  const kill = () => running.delete(kill) && child.exitCode === null && process.kill(-child.pid, 'SIGKILL');
  running.add(kill);
  for (let tries = 0; ; tries++) {
    const probe = connect(port, '127.0.0.1');
    const open = await once(probe, 'connect').then(
      () => true,
      () => false,
    );
    probe.destroy();
    if (open) break;
    if (tries > 200 || child.exitCode !== null) throw new Error(`${program} did not start`);
    await delay(50);
  }
  return {
    port,
    pid: child.pid,
    /** Microseconds on a processor, user and system, in all its threads and children. */
    cpu: () =>
      sum(
        family(child.pid).flatMap(({ threads }) =>
          threads.map((thread) => Number.parseInt(readFileSync(`${thread}/schedstat`, 'utf8'), 10)),
        ),
      ) / 1000,
    /** KiB resident, with pages that several processes share divided among them. */
    memory: () =>
      sum(
        family(child.pid).map(({ pid }) =>
          Number(/^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))[1]),
        ),
      ),
    stop: () => kill() && exited,
  };
}

export const startEcho = (tls) =>
  startServer((port) => [process.execPath, beside('echo.js'), port, ...(tls ? [tls.cert, tls.key] : [])]);

/** Returns a function that gives the share of time, from now on, that a virtual machine's host withheld. */
export function watchSteal() {
  const ticks = () => readFileSync('/proc/stat', 'utf8').split(/\s+/, 9).slice(1).map(Number);
  const before = ticks();
  return () => {
    const spent = ticks().map((count, index) => count - before[index]);
    return spent[7] / sum(spent);
  };
}
