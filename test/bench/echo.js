// The backend: it returns every byte. Given a certificate and its key, it speaks TLS.
import { readFileSync } from 'node:fs';
import net from 'node:net';
import tls from 'node:tls';

const [cert, key] = process.argv.slice(3).map((file) => readFileSync(file));

(cert ? tls : net)
  .createServer({ noDelay: true, cert, key }, (socket) => socket.on('error', () => {}).pipe(socket))
  .listen({ port: Number(process.argv[2]), host: '127.0.0.1', backlog: 4096 });
