// Real servers from the system's packages, each on a port of its own on loopback.
import { spawn } from 'node:child_process';
import { connect, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { tempFolder } from '../support/cli.js';
import { described, once } from '../support/waits.js';

/** The one that sees the python3-* packages. */
export const PYTHON = process.env.PYTHON ?? '/usr/bin/python3';
const PATH = [process.env.PATH, '/usr/sbin', '/sbin'].join(delimiter);
const START_WITHIN = 60_000;

/** For a server that cannot be told to pick its own. */
export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** Adds `stop`, `running` and `output` to a process that is ended when its test is. */
export async function startProcess(command, args, whenDone = onTestFinished) {
  // In a process group of its own, so that its workers end with it.
  const child = spawn(command, args.map(String), { detached: true, env: { ...process.env, PATH } });
  await once(child, 'spawn').catch((error) => {
    throw new Error(`the interop tests need ${command}; install it (${error.message})`);
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const exited = described(`${command} to exit`, new Promise((resolve) => child.once('exit', resolve)));
  const running = () => child.exitCode === null && child.signalCode === null;
  const stop = async () => {
    if (running()) process.kill(-child.pid, 'SIGKILL');
    await exited;
  };
  whenDone(stop);
  return Object.assign(child, { stop, running, output: () => output });
}

/** Resolves with the process once it accepts connections. `argsFor` is given the port. */
export async function startServer(command, argsFor, { port = 0, whenDone } = {}) {
  port ||= await freePort();
  const child = await startProcess(command, argsFor(port), whenDone);
  for (const deadline = Date.now() + START_WITHIN; !(await accepts(port)); await delay(20)) {
    if (!child.running() || Date.now() > deadline) throw new Error(`${command} did not start: ${child.output()}`);
  }
  return Object.assign(child, { port, address: `127.0.0.1:${port}` });
}

/** For a server that reads a file. `textFor` is given the port, and a folder for its scraps. */
export function startConfigured(command, flags, textFor) {
  return startServer(command, (port) => [...flags, join(tempFolder({ conf: textFor(port, tempFolder()) }), 'conf')]);
}

export function startRedis(options) {
  return startServer('redis-server', (port) => ['--bind', '127.0.0.1', '--port', port, '--save', ''], options);
}

export function startNginx(httpFor) {
  const scraps = (folder) =>
    ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${folder};`).join(' ');
  return startConfigured(
    'nginx',
    ['-e', 'stderr', '-c'],
    (port, folder) => `daemon off; master_process off; pid ${folder}/pid; events {}
      http { access_log off; ${scraps(folder)} ${httpFor(port)} }`,
  );
}
