import type { Logger } from 'pino';
import * as z from 'zod';
import { isObject } from '../../shared/objects.js';
import type { Authorize } from '../model/bridge.js';
import { parseListen, parseRanges } from '../net/addresses.js';
import { redisUrl, urlWith } from './address-options.js';
import { AUTH_ADVICE } from './advice.js';
import { parseBasePath } from './base-path.js';
import { routeSchema } from './route-schema.js';
import { isOff, parseInteger, unitWarning } from './units.js';
import { withWarning } from './value-warnings.js';
import * as value from './values.js';

const { callback, choice, oneOrMore, parsed, section } = value;

function parseOrigin(text: string): string {
  if (text === '*' || text === 'null') return text;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.host && !url.host.includes('*') && url.pathname.length <= 1) return `${url.protocol}//${url.host}`;
  throw new Error(`"${text}" is not an origin; write it as https://app.example.com, with no path or wildcard`);
}

const token = z.union([
  value.secret.transform((secret) => ({ token: secret, routes: undefined, subject: undefined })),
  section({
    token: value.secret,
    routes: oneOrMore(value.text).optional().describe('The routes that the token may use. All unless set.'),
    subject: value.text.optional().describe('A name for its holder, in logs and in client_subject.'),
    tap: value.flag.optional().describe("Lets its holder watch every client's frames on those routes."),
  }),
]);

const jwt = section({
  secret: value.secret.optional().describe('The key of HS256 tokens.'),
  jwks: z
    .union([value.text, z.looseObject({ keys: z.array(z.looseObject({})) })])
    .optional()
    .describe('The URL or file of a JSON Web Key Set, or the set itself.'),
  issuer: oneOrMore(value.text).optional(),
  audience: oneOrMore(value.text).optional(),
  algorithm: oneOrMore(value.text).optional().describe('HS256 with a secret; any public-key algorithm with a JWKS.'),
});

const limits = section({
  clients: value.count.prefault(20_000).describe('Clients on the whole bridge.'),
  clientsPerAddress: value.count.prefault(10_000).describe('Clients from one IP address.'),
  requestsPerSecond: parsed(value.numeric, (rate) => (isOff(rate) ? Infinity : parseInteger(rate, 1)))
    .prefault(1_000_000)
    .describe('Calls and messages from one client.'),
  queue: value.count.prefault(4096).describe('Unfinished calls from one client.'),
  clientBuffer: value.size.prefault('8MiB').describe('Bytes held for one client in each direction, plus one frame.'),
  admission: value.timeout
    .prefault('10s')
    .describe('The time that a client has to send its HTTP request or upgrade, and then again to be authenticated.'),
  devices: value.count.prefault(20_000).describe('Devices on one accept route.'),
});

const routeName = z
  .string()
  .regex(/^(?!__proto__$)[A-Za-z0-9_-]+$/, "a route's name may hold only letters, digits, _ and -");

export const bridgeSchema = section({
  $schema: z.string().optional(),
  listen: parsed(value.numeric, parseListen).prefault('127.0.0.1:8080').describe('HOST:PORT. Port 0 picks a free one.'),
  path: parsed(z.string(), parseBasePath)
    .prefault('/')
    .describe('The prefix of every URL path that the bridge serves.'),
  routes: z.record(routeName, routeSchema).describe('The backends, by the name that clients put in the URL.'),
  defaultRoute: value.text.optional().describe('The route for URL paths that do not name a route.'),
  origins: z
    .union([parsed(value.text, (origin) => [parseOrigin(origin)]), z.array(parsed(value.text, parseOrigin)).readonly()])
    .optional()
    .describe('The origins of the pages that may connect.'),
  auth: z
    .union([
      choice(['none'], AUTH_ADVICE),
      section({ tokens: z.array(token).readonly().optional(), jwt: jwt.optional() }),
    ])
    .optional()
    .describe('Who may connect. Required unless listen is a loopback address.'),
  authorize: callback<Authorize>().optional(),
  tls: section({ cert: value.text, key: value.text, ca: value.text.optional() })
    .optional()
    .describe('Certificate files for wss://. With ca, clients must present a certificate.'),
  trustProxy: parsed(oneOrMore(value.text), parseRanges)
    .optional()
    .describe('The addresses of proxies whose X-Forwarded-For header is trusted.'),
  limits: limits.prefault({}),
  ping: value.longTimeout.prefault('25s').describe('The WebSocket ping interval.'),
  socketIo: value.flag.prefault(false).describe('Also serves Socket.IO.'),
  http: value.flag.prefault(false).describe('Also takes calls as POST /ROUTE.'),
  tap: value.flag
    .prefault(false)
    .describe("Lets a route's frames be watched. With auth, the watcher's token needs tap: true."),
  console: value.flag.optional().describe('Serves the console at /. By default, only on loopback.'),
  cluster: section({
    redis: redisUrl,
    advertise: urlWith('http', 'https', 'ws', 'wss').describe('Where the other bridges reach this one.'),
    secret: value.secret,
  })
    .optional()
    .describe('Makes several bridges act as one.'),
  shutdownTimeout: withWarning(value.duration, (time) => unitWarning(time, 100))
    .prefault('10s')
    .describe('How long a shutdown or a reload waits for calls to finish.'),
  log: z
    .union([
      choice(['debug', 'info', 'warn', 'error', 'silent']),
      value.code<Logger>((logger) => isObject(logger) && typeof logger.child === 'function', 'Logger'),
    ])
    .optional()
    .describe('The lowest level that is logged.'),
  logPayloads: value.flag.prefault(false).describe('Lets logged errors quote the bytes that caused them.'),
});

export type BridgeOptions = z.input<typeof bridgeSchema>;
export type ParsedBridge = z.output<typeof bridgeSchema>;

/** As in Docker Compose, such a top-level key is the user's own, and can hold YAML anchors. */
const EXTENSION_KEY = /^x-/;

export function withoutExtensions(options: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(options).filter(([key]) => !EXTENSION_KEY.test(key)));
}

/** For editors. */
export function jsonSchema(): object {
  const schema = z.toJSONSchema(bridgeSchema, { io: 'input', unrepresentable: 'any', target: 'draft-7' });
  return { ...schema, patternProperties: { [EXTENSION_KEY.source]: {} }, title: 'framegate configuration' };
}
