import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { ServerOptions } from 'ws';
import { PacedSocket } from '../../net/paced-socket.js';
import { type WebSocket, WebSocketServer } from '../../net/ws.js';

/** Engine.IO's WebSocket server, except that it is paced, and a client that pings and does not read cannot pile up pongs. */
export class WsEngine extends WebSocketServer {
  constructor(options: ServerOptions) {
    super({ ...options, autoPong: false });
  }

  override handleUpgrade(
    request: IncomingMessage,
    socket: Duplex,
    head: Buffer,
    accept: (ws: WebSocket, request: IncomingMessage) => void,
  ): void {
    super.handleUpgrade(request, socket, head, (ws) => {
      new PacedSocket(socket);
      ws.on('ping', (data) => socket.writableNeedDrain || ws.pong(data));
      accept(ws, request);
    });
  }
}
