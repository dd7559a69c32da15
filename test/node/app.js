// An app with a bridge attached at /tcp. It prints its URL, and answers each request with what it saw of it.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createBridge } from 'framegate';
import { WebSocketServer } from 'ws';

const { upstream, ownUpgrades, filtersUpgrades } = JSON.parse(process.argv[2]);
const options = filtersUpgrades ? { shouldUpgradeCallback: ({ url }) => url === '/chat' } : {};
const server = createServer(options, async (request, response) => {
  const body = Buffer.concat(await request.toArray()).toString();
  response.end(JSON.stringify({ method: request.method, upgrade: request.headers.upgrade, body }));
});
if (ownUpgrades) new WebSocketServer({ server, path: '/chat' }).on('connection', (socket) => socket.send('own'));

const before = server.shouldUpgradeCallback;
const bridge = createBridge({ auth: 'none', routes: { r: { upstream, charset: 'utf8' } } });
await bridge.attach(server, { path: '/tcp' });
await once(server.listen(0, '127.0.0.1'), 'listening');
console.log(`http://127.0.0.1:${server.address().port}`);

process.once('SIGTERM', async () => {
  await bridge.close();
  console.log(server.shouldUpgradeCallback === before ? 'restored' : 'not restored');
});
