// Spring Integration's MapJsonSerializer format: {"headers":{...},"payload":...}
import { FramegateError } from '../../shared/errors.js';
import type { ClientInfo, ConnectionInfo } from '../model/connections.js';
import type { PayloadStage } from '../model/route.js';
import { asBuffer } from '../util/buffers.js';
import { attempt } from '../util/errors.js';
import { TEXT_GROWTH, UTF8 } from './charset.js';
import { membersOf, type Span } from './json-members.js';

export interface EnvelopeOptions {
  readonly type: 'map-json';
  readonly headers?: readonly string[];
  readonly filterInbound?: boolean;
  readonly socketHeaders?: boolean;
  readonly sequence?: boolean;
}

/** Values stay JSON text throughout. */
interface Message {
  readonly headers: Map<string, string>;
  readonly payload: string;
}

function open(bytes: Uint8Array, code: 'BAD_PAYLOAD' | 'BAD_FRAME'): Message {
  const json = asBuffer(bytes);
  const fail = (detail: string): never => {
    throw new FramegateError(code, `${detail}; the map-json envelope is {"headers":{...},"payload":...}`);
  };
  const text = ({ start, end }: Span): string => json.toString('utf8', start, end);
  const members = membersOf(json) ?? fail('not one JSON object');
  const [headers, payload] = ['headers', 'payload'].map((name) => {
    const member = members.findLast((candidate) => candidate.name === name);
    return member && text(member) !== 'null' ? member : undefined;
  });
  const fields = headers ? (membersOf(json, headers.start) ?? fail('"headers" is not an object')) : [];
  return {
    headers: new Map(fields.map((field) => [field.name, text(field)])),
    payload: text(payload ?? fail('"payload" is missing or null')),
  };
}

function seal({ headers, payload }: Message): string {
  const fields = [...headers].map(([name, value]) => `${JSON.stringify(name)}:${value}`);
  return `{"headers":{${fields.join(',')}},"payload":${payload}}`;
}

function supply(headers: Map<string, string>, values: Record<string, string | number | undefined>): void {
  for (const [name, value] of Object.entries(values)) headers.set(name, JSON.stringify(value ?? null));
}

export function envelopeToBackend(json: Uint8Array, client: ClientInfo, options: EnvelopeOptions): Uint8Array {
  const { headers, payload } = open(json, 'BAD_PAYLOAD');
  supply(headers, { client_address: client.remote.host, client_subject: client.subject, client_id: client.id });
  const passed = (options.headers ?? []).map((name) => [name, headers.get(name) ?? 'null'] as const);
  const sealed = seal({ headers: new Map(passed.filter(([, value]) => value !== 'null')), payload });
  // In valid JSON a raw line break can only be spacing, and it would end a frame under the usual framing.
  return Buffer.from(sealed.replace(/[\r\n]/g, ''));
}

/** A request without the headers that name its client. Anything that is not an envelope stays as it is. */
export function withoutClientHeaders(json: Uint8Array): Uint8Array {
  const message = attempt(() => open(json, 'BAD_PAYLOAD'));
  if (!message) return json;
  for (const name of ['client_address', 'client_subject', 'client_id']) message.headers.delete(name);
  return Buffer.from(seal(message));
}

export function envelopeToClient(
  json: Uint8Array,
  socket: ConnectionInfo,
  serial: number,
  options: EnvelopeOptions,
): Uint8Array {
  const message = open(json, 'BAD_FRAME');
  const { headers } = message;
  if (options.filterInbound) {
    for (const name of headers.keys()) if (!options.headers?.includes(name)) headers.delete(name);
  }
  if (options.socketHeaders) {
    const { host, address, port, id } = socket;
    supply(headers, { ip_hostname: host, ip_address: address, ip_tcp_remotePort: port, ip_connectionId: id });
  }
  if (options.sequence) supply(headers, { correlationId: socket.id, sequenceNumber: serial });
  return Buffer.from(seal(message));
}

export function envelopeStage(options: EnvelopeOptions): PayloadStage {
  return {
    content: 'json',
    growth: TEXT_GROWTH,
    toBackend: (payload, client) => envelopeToBackend(UTF8.fromUtf8(payload), client, options),
    toClient: (payload, connection, serial) => envelopeToClient(payload, connection, serial, options),
  };
}
