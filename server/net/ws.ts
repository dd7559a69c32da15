import type * as ws from 'ws';
import packages from '../util/packages.cjs';

export const { WebSocket, WebSocketServer } = packages.ws();
export type WebSocket = ws.WebSocket;
export type WebSocketServer = ws.WebSocketServer;
