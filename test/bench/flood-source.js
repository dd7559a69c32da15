// The backend and the clients of one flood. Its parent gives each step, and ends it.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { FLOODS, writeAgain } from './flood-kinds.js';

const [name, cert, key] = process.argv.slice(2);
const { says, tls, start } = FLOODS[name];
const begun = once(process, 'begin');
function onSocket(socket) {
  socket.on('error', () => {}).resume();
  if (says) begun.then(() => writeAgain(socket, says));
}
const server = tls
  ? createTlsServer({ cert: readFileSync(cert), key: readFileSync(key) }, onSocket)
  : createServer(onSocket);
process.on('disconnect', () => process.exit());
setTimeout(() => process.exit(1), 300_000);

await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
process.send(server.address().port);
const begin = await start((await once(process, 'message'))[0]);
process.send('ready');
await once(process, 'message');
process.emit('begin');
begin();
