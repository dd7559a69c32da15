// The servers that have a test of their own, and that detect is tried on too.
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import jayson from 'jayson';
import { onTestFinished } from 'vitest';
import { Log } from '../support/backends.js';
import { tempFolder } from '../support/cli.js';
import { identity } from '../support/tls-backends.js';
import { once } from '../support/waits.js';
import { installFromNpm, installFromPypi } from './installed.js';
import { PYTHON, startConfigured, startServer } from './servers.js';

export const DNS_HOSTS = Array.from({ length: 250 }, (_, index) => index + 1);
export function startDnsmasq() {
  return startServer('dnsmasq', (port) => [
    ...['-k', '-C', '/dev/null', '--pid-file=', '--no-resolv', '--no-hosts', '-z', '-a', '127.0.0.1', '-p', port],
    '--address=/example.test/192.0.2.1',
    ...DNS_HOSTS.map((host) => `--host-record=h${host}.test,192.0.2.${host}`),
  ]);
}

const HL7_SERVER = `
import asyncio, sys
from hl7.mllp import start_hl7_server
async def serve(reader, writer):
    try:
        while True:
            writer.writemessage((await reader.readmessage()).create_ack())
            await writer.drain()
    except asyncio.IncompleteReadError:
        writer.close()
async def main():
    async with await start_hl7_server(serve, '127.0.0.1', int(sys.argv[1]), encoding='utf-8', limit=2**24) as server:
        await server.serve_forever()
asyncio.run(main())
`;
export const startLab = () => startServer(PYTHON, (port) => ['-c', HL7_SERVER, port]);

export const startPylsp = () => startServer('pylsp', (port) => ['--tcp', '--host', '127.0.0.1', '--port', port]);

/** It has no foreground TCP mode, so socat gives it each socket. */
export function startPostfwd() {
  const rules = join(tempFolder({ rules: 'sender=^spam@; action=REJECT no\naction=OK $$sender\n' }), 'rules');
  return startServer('socat', (port) => [
    `TCP-LISTEN:${port},bind=127.0.0.1,fork`,
    `EXEC:postfwd1 -n -P -L -f ${rules}`,
  ]);
}

export const startMosquitto = () =>
  startConfigured('mosquitto', ['-c'], (port) => `listener ${port} 127.0.0.1\nallow_anonymous true\n`);

export const startMemcached = () => startServer('memcached', (port) => ['-l', '127.0.0.1', '-p', port, '-u', 'nobody']);

const COILMQ_PACKAGES = ['coilmq==1.1.0', 'click==8.5.1', 'lockfile==0.12.2', 'pid==3.0.4', 'python-daemon==3.1.2'];
/** CoilMQ's one virtual host is the machine's name in DNS. This makes it the recipe's, and asks no name server. */
const COILMQ_MAIN = "import socket; socket.getfqdn = lambda: '/'; from coilmq.start import main; main()";
export const startCoilmq = async () =>
  startServer(await installFromPypi(...COILMQ_PACKAGES), (port) => [
    '-c',
    COILMQ_MAIN,
    '--host',
    '127.0.0.1',
    '--port',
    port,
  ]);

export const loadJayson4 = async () => createRequire(import.meta.url)(await installFromNpm('jayson', '4.3.0'));
/** `held` logs a function for each call of `hold`, which answers it. `notes` logs the argument of each `note`. */
export async function startJayson({ Server } = jayson, options = {}) {
  const [held, notes, sockets] = [new Log(), new Log(), new Log()];
  const methods = {
    add: ([a, b], done) => done(null, a + b),
    echo: ([value], done) => done(null, value),
    fail: ([data], done) => done({ code: 7, message: 'refusé', data }),
    hold: ([value], done) => held.add(() => done(null, value)),
    note([value], done) {
      notes.add(value);
      done();
    },
  };
  const server = new Server(methods, options).tcp().on('connection', (socket) => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(async () => {
    for (const socket of sockets.items) socket.destroy();
    await once(server.close(), 'close');
  });
  return { address: `127.0.0.1:${server.address().port}`, held, notes, sockets };
}

const MAIL_SERVER = `
import socketserver, ssl, sys
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain(sys.argv[2], sys.argv[3])

class Session(socketserver.BaseRequestHandler):
    def handle(self):
        link, state = self.request, b'plain'
        link.sendall(b'220 mail.example.com ESMTP\\r\\n')
        while line := link.makefile('rb', buffering=0).readline():
            if line.startswith(b'EHLO'):
                link.sendall(b'250-mail.example.com\\r\\n250-STARTTLS\\r\\n250 8BITMIME\\r\\n')
            elif line == b'STARTTLS\\r\\n':
                link.sendall(b'220 Ready to start TLS\\r\\n')
                link = context.wrap_socket(link, server_side=True)
                state = link.version().encode()
            else:
                link.sendall(b'250 ' + state + b'\\r\\n')

socketserver.ThreadingTCPServer(('127.0.0.1', int(sys.argv[1])), Session).serve_forever()
`;
const openssl = (...args) => execFileSync('openssl', args, { encoding: 'utf8', stdio: 'pipe' });

/** `ca` is the authority of the certificate that it shows after STARTTLS. */
export async function startMailServer() {
  const { files, ca } = await identity();
  return Object.assign(await startServer(PYTHON, (port) => ['-c', MAIL_SERVER, port, files.cert, files.key]), { ca });
}

/** OpenSSL's s_server, which reverses each line, with a key of 512 bits under MD5. `fingerprint` is as openssl prints it. */
export async function startOldTls(flags) {
  const folder = tempFolder();
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  openssl(...'req -x509 -newkey rsa:512 -md5 -nodes -subj /CN=old'.split(' '), '-keyout', key, '-out', cert);
  const server = await startServer('openssl', (port) => [
    ...['s_server', '-accept', `127.0.0.1:${port}`, '-cert', cert, '-key', key, '-rev'],
    ...flags.split(' '),
  ]);
  return Object.assign(server, {
    cert,
    fingerprint: openssl('x509', '-noout', '-fingerprint', '-sha256', '-in', cert).trim(),
  });
}

export const startBeanstalkd = () => startServer('beanstalkd', (port) => ['-l', '127.0.0.1', '-p', port]);
