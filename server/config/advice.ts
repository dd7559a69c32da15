// What to write in place of the keys and shapes that people bring from other tools.
import type { Path } from './config-error.js';

type Table = readonly (readonly [place: RegExp, advice: string])[];

export const SERIAL_ADVICE =
  'the bridge opens no serial port, so put ser2net or a serial device server in front of it, and give its HOST:PORT';

export const CHECKSUM_ADVICE = 'write checksum on the route, beside framing';

const UPSTREAM = 'write upstream: HOST:PORT, as in upstream: 192.0.2.10:4001';
const TOKENS = "write auth: { tokens: ['...'] }";
export const AUTH_ADVICE = `${TOKENS}, or auth: none`;

/** In both tables, `route` means `routes.NAME`, and list indexes are left out. */
const UNKNOWN_KEYS: Table = [
  [/^route\.(host(name)?|port|ip|addr(ess)?|url|backend|server|remote)$/i, UPSTREAM],
  [/^route\.(baud_?(rate)?|parity|(data|stop)_?bits|serial(_?port)?|com|tty)$/i, SERIAL_ADVICE],
  [/^route\.(delimiter|terminator|separator|eol)$/i, "write framing: { type: delimiter, end: '\\r' }"],
  [
    /^route\.(type|size|endian|offset|adjust|inclusive|start|end|verbatim|body|cases|otherwise|control)$/,
    'it belongs under framing',
  ],
  [/^route\.(encoding|code_?page)$/i, 'write charset'],
  [
    /^route\.(crc\d*|lrc|bcc|algorithm)$/i,
    'write checksum, as in checksum: { algorithm: crc-16/modbus, endian: little }',
  ],
  [/^route\.checksum\.(type|name|kind)$/, 'write algorithm'],
  [/^route\.checksum\.(start|skip|offset)$/, 'write from, for the bytes at the start that the checksum does not cover'],
  [
    /^route\.checksum\.(poly(nomial)?|init|seed|ref(in|out)|xor_?out|width)$/i,
    'name the CRC as the RevEng catalogue does, or give a function in code',
  ],
  [
    /^route\.tls\.(rejectUnauthorized|insecure|verify)$/i,
    'a certificate is always checked; pin it with tls.fingerprint',
  ],
  [
    /^route\.(tls\.)?starttls$/i,
    'make it a step, as in handshake: [{ send: STARTTLS }, { expect: ^OK }, { starttls: true }]',
  ],
  [/^route\.handshake\.(send|expect|wait|starttls)$/, 'a step does one thing, so make this a step of its own'],
  [/^route\.(api\.)?(unit|slave)(_?id)?$/i, 'write unit on each entry of api.operations'],
  [/^route\.(operations|events|errors)$/, 'it belongs under api'],
  [/^route\.api\.operations\.[^.]+\.(send|command)$/, 'write request'],
  [/^route\.api\.operations\.[^.]+\.(response|expect|receive)$/, 'write reply'],
  [
    /^route\.api\.operations\.[^.]+\.(count|quantity|length)$/,
    'remove it, since the size of the layout gives the count',
  ],
  [/^route\.api\.operations\.[^.]+\.(slave|unit_?id)$/i, 'write unit'],
  [/^route\.api\.operations\.[^.]+\.errors?$/, 'it belongs under api.errors'],
  [/^route\.api\.operations\.[^.]+\.last$/, 'write replies: { last: [{ request: PATTERN, last: PATTERN }] }'],
  [/^route\.telnet$/i, 'begin the address with telnet://'],
  [/^route\.protocol$/i, 'write preset, or framing'],
  [/^route\.(mode|shared)$/i, 'write connection: dedicated, shared or per-request'],
  [/^route\.timeout$/i, 'write timeouts: { reply: 5s }'],
  [/^route\.(name|path)$/i, "a route's key under routes is its name, and its path in the URL"],
  [/^route\.(listen|auth|origins|limits|log)$/, 'it belongs at the top level, beside routes'],
  [/^(host(name)?|port|ip|addr(ess)?|bind)$/i, 'write listen: HOST:PORT, as in listen: 127.0.0.1:8080'],
  [
    /^(upstream|targets|accept|framing|checksum|preset|charset|connection|replies|timeouts?)$/,
    'it belongs under routes.NAME',
  ],
  [/^(tokens?|password)$/i, TOKENS],
  [/^([._].*|defaults?|base|common|templates?|anchors)$/i, 'a key that only holds YAML anchors must begin with x-'],
];

const WRONG_TYPES: Table = [
  [/^routes?$/, 'give each route a name and its options, as in routes: { scale: { upstream: 192.0.2.10:4001 } }'],
  [/^route\.upstream$/, UPSTREAM],
  [/^route\.accept$/, 'write accept: tcp://HOST:PORT, as in accept: tcp://127.0.0.1:5000'],
  [/^route\.checksum$/, 'name its algorithm, as in checksum: xor or checksum: crc-16/modbus'],
  [/^route\.api\.operations\.[^.]+$/, "give it a request, as in { request: SI, reply: 'S S {weight:number} {unit}' }"],
  [/^route\.api\.operations\.[^.]+\.(read|write)$/, 'name the table: holding, input, coils or discrete'],
  [/^route\.tls$/, 'for TLS, begin the address with tls://'],
  [/^route\.timeouts$/, 'write timeouts: { reply: 5s }'],
  [/^route\.replies$/, 'if the backend answers nothing, write replies: none'],
  [/^route\.handshake$/, 'write handshake: [{ send: LOGIN }, { expect: ^OK }]'],
  [/^route\.heartbeat$/, 'write heartbeat: { every: 20s, send: PING, expect: ^PONG }'],
  [/^route\.answers$/, "write answers: [{ when: '^PING', send: PONG }]"],
  [/^route\.polling$/, 'write polling: [{ every: 1s, send: SI }]'],
  [/^route\.(nak|(handshake|heartbeat|answers|polling)\.send)$/, 'put it in quotes, or write bytes as hex:15'],
  [/^listen$/, 'write listen: HOST:PORT, as in listen: 127.0.0.1:8080'],
  [/^auth$/, AUTH_ADVICE],
];

function lookUp(table: Table, path: Path): string | undefined {
  const keys = path[0] === 'routes' && path.length > 1 ? ['route', ...path.slice(2)] : path;
  const place = keys.filter((key) => typeof key === 'string').join('.');
  return table.find(([pattern]) => pattern.test(place))?.[1];
}

export function adviceOnKey(path: Path): string | undefined {
  return lookUp(UNKNOWN_KEYS, path);
}

/** For a key that is not among the `options` of a framing, or of a case of a switch. */
export function adviceOnFramingKey(key: string, options: object): string | undefined {
  if ('when' in options) return /^(type|size|end|start)$/.test(key) ? "it belongs under the case's framing" : undefined;
  if ('cases' in options && /^(default|else)$/.test(key)) return 'write otherwise';
  if (key === 'checksum' || key === 'crc') return CHECKSUM_ADVICE;
  return key === 'body' ? 'only a delimiter, such as crlf, has a body' : undefined;
}

export function adviceOnType(path: Path): string | undefined {
  return lookUp(WRONG_TYPES, path);
}

export function isSerialPort(text: string): boolean {
  return /^((\\\\\.\\)?COM\d+(?![\w.-])|\/dev\/(tty|cu\.|serial|rfcomm|pts\/)|tty(S|USB|ACM)\d|serial:\/)/i.test(
    text.trim(),
  );
}
