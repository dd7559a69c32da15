// OpenSSL's own server as an old device, and Python's ssl module behind a mail server's STARTTLS.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { failure, sdk } from '../support/bridge.js';
import { tempFolder } from '../support/cli.js';
import { codeBlock } from '../support/docs.js';
import { identity } from '../support/tls-backends.js';
import { serveRoute } from './from-yaml.js';
import { PYTHON, startServer } from './servers.js';

const openssl = (...args) => execFileSync('openssl', args, { encoding: 'utf8', stdio: 'pipe' });

test.each([
  ['-tls1 -cipher AES128-SHA:@SECLEVEL=0', 'TLSv1'],
  ['-tls1_1 -cipher ECDHE-RSA-AES256-SHA:@SECLEVEL=0', 'TLSv1.1'],
  ['-tls1_2 -cipher ECDHE-RSA-AES128-SHA:@SECLEVEL=0 -sigalgs RSA+SHA1', 'TLSv1'],
])('s_server %s, with a key of 512 bits under MD5', async (flags, minVersion) => {
  const folder = tempFolder();
  const files = { cert: join(folder, 'cert.pem'), key: join(folder, 'key.pem') };
  openssl(
    ...'req -x509 -newkey rsa:512 -md5 -nodes -subj /CN=old'.split(' '),
    '-keyout',
    files.key,
    '-out',
    files.cert,
  );
  const { address } = await startServer('openssl', (port) => [
    ...['s_server', '-accept', `127.0.0.1:${port}`, '-cert', files.cert, '-key', files.key, '-rev'],
    ...flags.split(' '),
  ]);
  const printed = openssl('x509', '-noout', '-fingerprint', '-sha256', '-in', files.cert).trim();
  const route = `upstream: tls://${address}\nframing: lf\ntls:\n  fingerprint: ${printed}`;
  expect((await failure(sdk((await serveRoute(route)).route))).message).toContain('set tls.minVersion: TLSv1');
  const client = await sdk((await serveRoute(`${route}\n  minVersion: ${minVersion}`)).route);
  expect(await client.request('stressed')).toBe('desserts');
});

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

test("the manual's STARTTLS route secures a mail session", async () => {
  const { files, ca } = await identity();
  const { address } = await startServer(PYTHON, (port) => ['-c', MAIL_SERVER, port, files.cert, files.key]);
  const written = codeBlock('docs/connecting.md', 'yaml', 'STARTTLS').split('\n').slice(2).join('\n');
  const bridge = await serveRoute(written.replace('mail.example.com:587', address).replace('ca.pem', ca));
  expect(await (await sdk(bridge.route)).request('NOOP')).toBe('250 TLSv1.3');
});
