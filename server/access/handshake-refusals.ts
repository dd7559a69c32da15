import type { WebSocketServer } from 'ws';
import { rejectUpgrade } from '../net/http-errors.js';
import type { AdmissionController } from './admission.js';

/** Logs the handshakes that `ws` finds malformed. With this listener it leaves the answer to the bridge. */
export function refuseBadHandshakes(server: WebSocketServer, admissions: AdmissionController): void {
  server.on('wsClientError', (error, socket, request) => {
    const message = `a WebSocket handshake is malformed: ${error.message}`;
    const wrongMethod = request.method !== 'GET';
    const rejection = admissions.reject(request, { status: wrongMethod ? 405 : 400, reason: 'malformed', message });
    rejectUpgrade(socket, rejection, wrongMethod ? { Allow: 'GET' } : { 'Sec-WebSocket-Version': '13, 8' });
  });
}
