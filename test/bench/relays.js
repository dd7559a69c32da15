// framegate and its peers, each as a process in front of the same backend.
import { join } from 'node:path';
import { ROOT } from '../support/commands.js';
import { buildCommit } from '../support/commits.js';
import { beside, installed, saved, startServer } from './processes.js';

/** The command as it ships, with metrics and the default limits. `options` may be a function of the port. */
function framegateIn(name, root) {
  const cli = join(root, 'dist/cli.js');
  const flags = process.env.BENCH_NODE_FLAGS?.split(' ') ?? [];
  const start = (backend, route = {}, options = {}) =>
    startServer((port) => {
      const routes = { r: { upstream: `127.0.0.1:${backend.port}`, framing: 'length', ...route } };
      const config = { listen: port, routes, ...(typeof options === 'function' ? options(port) : options) };
      return [process.execPath, ...flags, cli, '--config', saved(`${port}.json`, JSON.stringify(config))];
    });
  return { name, carries: 'frames', cli, start };
}

export const today = framegateIn('framegate', ROOT);

const haproxyConfig = (port, backend) => `
defaults
  mode tcp
  timeout connect 5s
  timeout client 1m
  timeout server 1m
listen relay
  bind 127.0.0.1:${port}
  server echo 127.0.0.1:${backend}
`;

const peer = (command) => (backend) => startServer((port) => command(port, backend.port));

/** `carries`: whole frames in WebSocket messages, bytes in them, or bytes with no WebSocket work at all. */
export const OUTSIDE_PEERS = [
  {
    name: 'baseline',
    carries: 'bytes',
    start: peer((port, to) => [process.execPath, beside('baseline.js'), port, to]),
  },
  {
    name: 'haproxy',
    carries: 'tcp',
    start: peer((port, to) => ['haproxy', '-db', '-f', saved('haproxy.cfg', haproxyConfig(port, to))]),
  },
  {
    name: 'websockify',
    carries: 'bytes',
    start: peer((port, to) => ['websockify', `127.0.0.1:${port}`, `127.0.0.1:${to}`]),
  },
  {
    name: 'websocat',
    carries: 'bytes',
    start: peer((port, to) => ['websocat', '--binary', `ws-l:127.0.0.1:${port}`, `tcp:127.0.0.1:${to}`]),
  },
  {
    name: 'wstunnel',
    carries: 'bytes',
    protocol: 'tunnel-protocol',
    start: peer((port, to) => ['wstunnel', '-s', `127.0.0.1:${port}`, '-t', `127.0.0.1:${to}`]),
  },
];

/** A name that is no outside peer's is taken for a commit of this repository. */
export async function findPeers(names) {
  const peers = [];
  for (const name of names) {
    const outside = OUTSIDE_PEERS.find((candidate) => candidate.name === name);
    if (!outside) peers.push(framegateIn(name, await buildCommit(name)));
    else if (name === 'baseline' || installed(name)) peers.push(outside);
    else console.log(`${name} is not on the PATH, so it is not measured`);
  }
  return peers;
}

/** Today's framegate, and the commits among the peers. */
export const buildsAmong = (peers) => [today, ...peers.filter(({ cli }) => cli)];
