// What Node gets for `framegate/client`: the same SDK, given a WebSocket class, because Node 20 has none.
import type { IncomingMessage } from 'node:http';
import { WebSocket } from 'ws';
import { connect as connectWith } from './index.js';
import type { Connect, ConnectOptions } from './types.js';

export { FramegateError } from './index.js';

const MAX_REASON_LENGTH = 512;

/** A bridge explains a refusal in a short text. Any other body is ignored. */
async function reasonIn(response: IncomingMessage): Promise<string> {
  if (!response.headers['content-type']?.startsWith('text/plain')) return '';
  let text = '';
  try {
    for await (const part of response.setEncoding('utf8')) {
      text += part;
      if (text.length > MAX_REASON_LENGTH) return '';
    }
  } catch {
    // The status is still worth reporting if the body is cut off.
  }
  return text.replace(/\p{C}+/gu, ' ').trim();
}

/** Unlike a page, Node can read why an upgrade was refused, so this adds the reason to the error. */
class NodeWebSocket extends WebSocket {
  constructor(url: string, protocols?: string | string[]) {
    super(url, protocols);
    this.on('unexpected-response', async (_request, response) => {
      const reason = await reasonIn(response);
      this.emit('error', new Error(`Unexpected server response: ${response.statusCode}${reason && ` (${reason})`}`));
      this.terminate();
    });
  }
}

export const connect = ((url: string | URL, options: ConnectOptions = {}) =>
  connectWith(url, { ...options, WebSocket: options.WebSocket ?? NodeWebSocket })) as Connect;
