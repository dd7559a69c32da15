// Backends that speak TLS, from their first byte or after a go-ahead.
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { connect as connectTcp } from 'node:net';
import { connect, createServer } from 'node:tls';
import { onTestFinished } from 'vitest';
import { Log, rawBackend } from './backends.js';
import { createAuthority } from './certificates.js';
import { tempFolder } from './cli.js';

export const STARTTLS = [{ expect: '^READY' }, { send: 'STARTTLS' }, { expect: '^GO' }, { starttls: true }];
/** For Node, as a peer that has nothing newer. */
export const onlyVersion = (version) => ({ minVersion: version, maxVersion: version, ciphers: 'DEFAULT:@SECLEVEL=0' });

/** A certificate from an authority of its own: `files` and `ca` are paths for a route, and `pem` is for Node. */
export async function identity({ hosts, weak, ...flaws } = {}) {
  const authority = await createAuthority(tempFolder(), 'ca', { weak });
  const files = await authority.issue('device', hosts, flaws);
  const pem = { cert: readFileSync(files.cert), key: readFileSync(files.key) };
  return { files, pem, ca: authority.ca, fingerprint: new X509Certificate(pem.cert).fingerprint256 };
}

/**
 * It echoes over TLS. `secured` logs each TLS socket, and `received` what came over them. `before(socket)` may
 * converse in plain text first.
 */
export async function tlsBackend({ pem }, { before, onSecure = (socket) => socket.pipe(socket), ...options } = {}) {
  const [secured, received] = [new Log(), new Log()];
  const server = createServer({ ...pem, ...options }, (socket) => {
    socket.on('error', () => {}).on('data', (chunk) => received.add(chunk.toString('latin1')));
    secured.add(socket);
    onSecure(socket);
  });
  const backend = await rawBackend(
    async (socket) => {
      await before?.(socket);
      server.emit('connection', socket);
    },
    { allowHalfOpen: !!options.allowHalfOpen },
  );
  const address = before ? backend.address : `tls://${backend.address}`;
  return Object.assign(backend, { address, secured, received });
}

/** Resolves with all that comes on `socket` up to the end of `last`, and leaves it unread from there. */
export function readUntil(socket, last) {
  return new Promise((resolve) => {
    let text = '';
    socket.on('readable', function read() {
      for (let byte = socket.read(1); byte; byte = socket.read(1)) {
        text += byte.toString('latin1');
        if (!text.endsWith(last)) continue;
        socket.off('readable', read);
        return resolve(text);
      }
    });
  });
}

/** The other side of `STARTTLS`. `plain` logs what each socket said before its go-ahead. */
export async function starttlsBackend(own, { goAhead = 'GO\r\n', ...options } = {}) {
  const plain = new Log();
  const before = async (socket) => {
    socket.write('READY\r\n');
    plain.add(await readUntil(socket, 'STARTTLS\r\n'));
    socket.write(goAhead, 'latin1');
  };
  return Object.assign(await tlsBackend(own, { before, ...options }), { plain });
}

/** A device that says `text`, waits for the go-ahead, and gives its id over TLS. */
export async function dialInWithStarttls(port, tls, text = 'STARTTLS\r\n', localAddress = undefined) {
  const socket = connectTcp({ port, host: '127.0.0.1', localAddress }).on('error', () => {});
  onTestFinished(() => void socket.destroy());
  socket.write(text);
  await readUntil(socket, 'GO\r\n');
  const secure = connect({ socket, ...tls, rejectUnauthorized: false }).on('error', () => {});
  secure.write('ID secured\r\n');
  return secure;
}
