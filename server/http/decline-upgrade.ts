import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { Socket } from 'node:net';

/**
 * Serves a request that offered an upgrade as an ordinary one, as Node does on a server with no `upgrade` listener.
 * Java's HttpClient, for one, offers h2c with every request. Node has already let go of the socket, so the request
 * is read again by a server that has no such listener. Only a Node with no `shouldUpgradeCallback` needs this.
 */
export function declineUpgrade(server: Server, request: IncomingMessage, socket: Socket, head: Buffer): void {
  const { method, url, httpVersion, rawHeaders } = request;
  const headers = rawHeaders.map((text, index) => (index % 2 ? `${text}\r\n` : `${text}:`)).join('');
  socket.unshift(
    Buffer.concat([Buffer.from(`${method} ${url} HTTP/${httpVersion}\r\n${headers}\r\n`, 'latin1'), head]),
  );
  // The reader never listens, so it enforces no deadline of its own, and serves just this one request.
  const deadline = server.requestTimeout ? setTimeout(() => socket.destroy(), server.requestTimeout) : undefined;
  socket.once('close', () => clearTimeout(deadline));
  const reader = createServer((again, response) => {
    again.once('end', () => clearTimeout(deadline));
    response.shouldKeepAlive = false;
    server.emit('request', again, response);
  });
  reader.maxRequestsPerSocket = 1;
  reader.emit('connection', socket);
}
