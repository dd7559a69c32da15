import { spawn } from 'node:child_process';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { rawBackend } from '../support/backends.js';
import { once, waitFor } from '../support/waits.js';

/** A record's header, and those of Ethernet and IPv4, come before a segment's ports. */
const BEFORE_PORTS = 16 + 14 + 20;

/**
 * Captures one port of the loopback interface, as root or through sudo. It resolves with a function that ends the capture
 * and gives the pcap file. To know that tcpdump has caught up, that dials a port of its own, and cuts the file there.
 */
export async function startTcpdump(port) {
  const { port: markerPort } = await rawBackend();
  const command = ['tcpdump', '-i', 'lo', '-n', '-U', '--immediate-mode', '-B', '16384', '-w', '-'];
  const [program, ...args] = [...(process.getuid() === 0 ? [] : ['sudo', '-n']), ...command];
  const filter = `(host 127.0.0.1 or host ::1) and (port ${port} or tcp dst port ${markerPort})`;
  const child = spawn(program, [...args, filter], { env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` } });
  // sudo passes on a SIGTERM, and could not a SIGKILL.
  onTestFinished(() => void child.kill());
  let [file, log] = [Buffer.alloc(0), ''];
  child.stdout.on('data', (chunk) => (file = Buffer.concat([file, chunk])));
  child.stderr.on('data', (text) => (log += text));
  const failed = new Promise((_, reject) => {
    child.on('error', reject).on('close', () => reject(new Error(`tcpdump ended: ${log}`)));
  });
  failed.catch(() => {});
  const until = async (stream, isSo) => {
    while (!isSo()) await waitFor(() => `tcpdump, which said ${log}`, Promise.race([once(stream, 'data'), failed]));
  };
  await until(child.stderr, () => log.includes('listening on'));

  return async function finish() {
    const marker = connect(markerPort, '127.0.0.1');
    await once(marker, 'connect');
    const ports = Buffer.alloc(4);
    ports.writeUInt16BE(marker.localPort);
    ports.writeUInt16BE(markerPort, 2);
    marker.destroy();
    await until(child.stdout, () => file.includes(ports));
    child.kill();
    return file.subarray(0, file.indexOf(ports) - BEFORE_PORTS);
  };
}
