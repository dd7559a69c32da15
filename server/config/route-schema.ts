import * as z from 'zod';
import type { Direction, RulesContext, SocketRules } from '../model/replies.js';
import type { ConnectionMode } from '../model/route.js';
import { parseRanges } from '../net/addresses.js';
import { createCharset } from '../payloads/charset.js';
import { PRESET_NAMES } from '../presets/preset-table.js';
import { listSchemes, parseAddress } from '../upstream/connectors/connector-table.js';
import { upstream } from './address-options.js';
import { apiSchema } from './api-schema.js';
import { dialOptions } from './dial-schema.js';
import { framingOptions } from './framing-schema.js';
import { ownFrameOptions } from './own-frames-schema.js';
import * as value from './values.js';

const { callback, choice, oneOrMore, parsed, section } = value;

export type IdFunction = (payload: Buffer, direction: Direction) => string | number | Uint8Array | null | undefined;

const id = z.union([
  choice(['order']),
  section({ offset: value.offset, size: value.count }),
  section({ json: value.text }),
  section({ field: value.text }),
  section({ request: value.pattern, reply: value.pattern }),
  callback<IdFunction>(),
]);

const lastByRequest = z.array(section({ request: value.pattern, last: value.pattern })).min(1, 'must not be empty');

const replies = section({
  id: id.optional().describe('How a reply is matched to its request. By order unless set.'),
  replaceIds: value.flag.optional().describe('Whether offset and JSON ids are replaced on a shared socket.'),
  inFlight: value.count.optional().describe('The most requests in flight on one socket: 1 by order, 64 by id.'),
  last: z
    .union([value.pattern, lastByRequest.readonly()])
    .optional()
    .describe("Matches a reply's final frame, where replies have several. Or a list of { request, last }."),
  unmatched: choice(['drop', 'message'])
    .optional()
    .describe('By id, on a shared socket: what becomes of a frame that matches no request.'),
  unsolicited: value.pattern.optional().describe('Matches frames that are never replies.'),
  oneWay: value.pattern.optional().describe('Matches payloads that the backend never answers.'),
  pause: value.duration.optional().describe('Quiet time between a reply and the next write.'),
  oneWayPause: value.duration.optional().describe('Quiet time after a payload that matches oneWay.'),
  settle: value.timeout
    .optional()
    .describe(
      'After a request fails with no reply, the quiet time in which a late reply is dropped, or off. By default timeouts.reply, up to 5s.',
    ),
  exclusive: value.flag.optional().describe('Holds back one-way payloads too while a reply is awaited.'),
  rules: callback<(socket: RulesContext) => SocketRules>().optional(),
});

const timeouts = section({
  connect: value.timeout.prefault('10s').describe('The time for a dial, and then again for its handshake.'),
  reply: value.timeout.prefault('10s').describe('The wait for a reply, and then again for each of its further frames.'),
  stream: value.longTimeout
    .prefault('60s')
    .describe('The time for a whole reply of several frames. It does not apply to a dedicated socket.'),
  byte: value.timeout.prefault('30s').describe('The longest silence inside a frame.'),
  stall: value.longTimeout.prefault('5m').describe('The longest that backpressure may pause a direction.'),
  idle: value.longTimeout.prefault('off').describe('Closes a socket with no traffic in either direction.'),
});

const identify = z.union([
  value.pattern,
  section({
    pattern: value.pattern,
    encoding: choice(['text', 'hex']).optional().describe("With hex, the id is the group's bytes in lower-case hex."),
  }),
]);

const envelope = section({
  type: choice(['map-json']),
  headers: z.array(value.text).readonly().optional().describe('The headers that pass towards the backend.'),
  filterInbound: value.flag.optional().describe("Limits the backend's own headers to those listed."),
  socketHeaders: value.flag.optional().describe("Adds the ip_ headers of the backend's socket."),
  sequence: value.flag.optional().describe('Adds correlationId and sequenceNumber.'),
});

const homes = Object.entries({ replies, timeouts }).flatMap(([name, { shape }]) =>
  Object.keys(shape).map((key) => [key, name] as const),
);

const routeOptions = {
  upstream: oneOrMore(upstream).optional().describe(`host:port, ${listSchemes()}. A list is tried in order.`),
  targets: oneOrMore(value.text)
    .optional()
    .describe('The host:port or CIDR:port that a client may pick with ?target=.'),
  accept: parsed(value.text, (address) => parseAddress(address, 0))
    .optional()
    .describe(`Where devices dial in: ${listSchemes('listen')}.`),
  from: parsed(oneOrMore(value.text), parseRanges).optional().describe('The addresses that devices may dial in from.'),
  identify: identify
    .optional()
    .describe("A pattern whose first group, in a device's first frame, is the device's id; or address."),
  replace: choice(['same', 'any']).optional().describe('Which device may take over an id that is connected.'),
  ...dialOptions,
  preset: choice(PRESET_NAMES)
    .optional()
    .describe("A protocol's framing and reply rules. The route's own options override them."),
  ...framingOptions,
  charset: parsed(value.text, (name) => (name.toLowerCase() === 'none' ? undefined : createCharset(name)))
    .optional()
    .describe("The backend's text encoding. Clients then exchange UTF-8 text."),
  envelope: z
    .union([choice(['map-json']).transform((type) => ({ type })), envelope])
    .optional()
    .describe("Spring Integration's MapJsonSerializer format."),
  api: apiSchema.optional().describe('The backend as typed JSON: its operations, events and errors.'),
  connection: choice(['dedicated', 'shared', 'per-request'])
    .optional()
    .describe('A socket for each client, one for all clients, or one for each call.'),
  pool: value.count.optional().describe('The most sockets open at once: 1 shared, 64 per-request.'),
  replies: z
    .union([choice(['none', 'order']), replies])
    .optional()
    .describe('How replies are matched; none if the backend answers nothing.'),
  timeouts: timeouts.prefault({}).describe('Each is a duration, or off.'),
  nak: value.bytes.optional().describe('Written, unframed, before closing on a byte timeout or a bad frame.'),
  closeOn: value.pattern.optional().describe('Matches frames that end the connection cleanly.'),
  ignore: value.pattern
    .optional()
    .describe('Matches frames that are dropped, and so are neither replies nor messages.'),
  echo: value.flag
    .optional()
    .describe('The backend repeats each frame that is written to it, and the repeat is dropped.'),
  ...ownFrameOptions,
  allowRequests: value.pattern
    .optional()
    .describe('Matches, from the first byte, the payloads that clients may send. Any other is refused.'),
  description: value.text.optional().describe('A line about the route, shown in the console.'),
  samples: z
    .record(value.text, value.text)
    .optional()
    .describe('Payloads that the console offers, by label: text, JSON or hex:.'),
  proxyProtocol: choice(['v1', 'v2']).optional().describe("Tells the backend the client's address."),
};

export const routeSchema = section(routeOptions, new Map(homes));

export type RouteOptions = z.input<typeof routeSchema>;
export type ParsedRoute = z.output<typeof routeSchema>;
/** With the defaults that depend on other options filled in. */
export type CompleteRoute = ParsedRoute & { readonly connection: ConnectionMode; readonly hasReplies: boolean };
