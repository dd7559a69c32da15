import { isUtf8 } from 'node:buffer';
import { connect } from '../../client/node.js';
import { parseBytes } from '../../shared/bytes.js';
import { FramegateError } from '../../shared/errors.js';
import { CR } from '../../shared/framing/ascii.js';
import { withPath } from '../config/config-error.js';
import { parseTimeout } from '../config/units.js';
import { asBuffer } from '../util/buffers.js';
import { terminalSafe } from '../util/terminal.js';
import { routeUrlFrom } from './usage.js';

export interface SendFlags {
  hex?: boolean;
  token?: string;
  timeout: string;
}

/** Text goes as UTF-8, which is what a route with a charset takes. The escapes of BYTES work within it. */
function payloadFrom(text: string, hex: boolean | undefined): Uint8Array {
  return parseBytes(hex ? `hex:${text.replace(/^hex:/, '')}` : Buffer.from(text).toString('latin1'));
}

/** Only the bridge knows which payloads the backend never answers, and it says so by refusing the request. */
function isOneWay(error: unknown): boolean {
  return error instanceof FramegateError && error.outcome === 'not-sent' && error.message.includes('use send()');
}

function escapeAsBytes(code: number): string | undefined {
  if (code > 0xff) return undefined;
  return code === CR ? '\\r' : `\\x${code.toString(16).padStart(2, '0')}`;
}

/** A backend's bytes must not drive the terminal. */
function show(reply: Buffer, hex: boolean | undefined): string {
  if (hex) return reply.toString('hex');
  const text = isUtf8(reply)
    ? reply.toString()
    : reply.toString('latin1').replace(/[\x80-\xff]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16)}`);
  // In binary data a line feed is one more byte, and must not look like the end of the reply.
  const isBinary = !isUtf8(reply) || /[^\P{Cc}\r\n\t]/u.test(text);
  return text.replace(isBinary ? /.+/gs : /[^\n\t]+/g, (line) => terminalSafe(line, escapeAsBytes));
}

export async function send(url: string, text: string, { hex, token, ...flags }: SendFlags): Promise<void> {
  const payload = withPath(['PAYLOAD'], () => payloadFrom(text, hex));
  const timeout = withPath(['--timeout'], () => parseTimeout(flags.timeout));
  const connection = await connect(routeUrlFrom(url), { token, timeout, reconnect: false });
  try {
    for await (const frame of connection.stream(payload)) console.log(show(asBuffer(frame), hex));
  } catch (error) {
    if (!isOneWay(error)) throw error;
    await connection.send(payload);
  } finally {
    await connection.close();
  }
}
