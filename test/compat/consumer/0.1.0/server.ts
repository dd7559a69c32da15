// Type-checked, never run: a Node program written against 0.1.0. It holds whether or not a union grows.
import { createServer, type IncomingMessage } from 'node:http';
import {
  type Authorize,
  type AuthorizeAnswer,
  type AuthorizeQuestion,
  type Bridge,
  type BridgeEvents,
  type BridgeOptions,
  type ClientEvent,
  createBridge,
  type Decoder,
  dnsRules,
  type ErrorCode,
  FramegateError,
  type Framing,
  type FramingSpec,
  type HandshakeFunction,
  type HandshakeSocket,
  hl7Id,
  hl7OneWay,
  hl7Rules,
  type IdFunction,
  jsonRpcOneWay,
  jsonRpcRules,
  jsonRpcUnsolicited,
  memcachedOneWay,
  memcachedRules,
  modbusRules,
  type Outcome,
  postfixPolicyRules,
  type RouteOptions,
  redisRules,
  type SocketRules,
  type SocketRulesFactory,
  scpiOneWay,
  type UpstreamEvent,
} from 'framegate';
import { connect } from 'framegate/client';

/** Like an annotation, but it refuses `any`. */
declare function is<Expected>(): <Actual extends Expected>(
  value: Actual,
  ...proof: 0 extends 1 & Actual ? [notAny: never] : []
) => void;

const custom: Framing = {
  encode: (payload) => payload,
  decoder: (onFrame): Decoder => ({ push: (chunk) => onFrame(chunk), end() {} }),
};
const pair: FramingSpec = { send: custom, receive: { type: 'length', size: 2 } };

const rules: SocketRulesFactory = ({ shared }): SocketRules => ({
  refuse: (payload, awaitsReply) => (shared && awaitsReply && payload.readUInt8(0) ? 'not here' : undefined),
  written: (payload, awaitsReply) => is<[Buffer, boolean]>()([payload, awaitsReply]),
  received: (frame) => (frame.length > 1 ? 'reply' : frame.length ? 'message' : { doubt: 'an empty frame' }),
});
const noRules: SocketRulesFactory = () => ({});
const id: IdFunction = (payload, direction) => (direction === 'request' ? payload.readUInt8(0) : payload.toString());
const ids: IdFunction[] = [id, hl7Id, (payload) => payload.subarray(0, 2), () => null, () => undefined];

const handshake: HandshakeFunction = async ({ send, receive, wait }: HandshakeSocket) => {
  await wait(10);
  is<Buffer>()(await receive());
  send('LOGIN');
  send(Uint8Array.of(1));
};

const upstream = '127.0.0.1:4001';
const routes: Record<string, RouteOptions> = {
  everything: {
    upstream: [upstream, 'tls://localhost:4002'] as const,
    tls: { ca: 'ca.pem', cert: 'cert.pem', key: 'key.pem', servername: 'localhost' },
    framing: pair,
    maxFrameSize: '2KiB',
    charset: 'latin1',
    envelope: { type: 'map-json', headers: ['a'], filterInbound: true, socketHeaders: true, sequence: false },
    connection: 'shared',
    pool: 2,
    replies: { id, replaceIds: false, inFlight: 8, last: /end$/, pause: '5ms', exclusive: true, rules },
    timeouts: { connect: 1000, reply: '1s', stream: '1m', byte: 'off', stall: false, idle: '1h' },
    nak: Uint8Array.of(0x15),
    closeOn: '^BYE',
    ignore: (payload) => is<Buffer>()(payload),
    handshake,
    heartbeat: { every: '20s', send: 'PING', expect: /^PONG/ },
    allowRequests: /READ/,
    description: 'A scale',
    samples: { weigh: 'SI' },
  },
  steps: { upstream, handshake: [{ wait: '1s' }, { send: 'hex:05' }, { expect: /^OK/ }], proxyProtocol: 'v2' },
  picked: { targets: ['127.0.0.0/8:502'], connection: 'per-request', preset: 'modbus', framing: { size: 4 } },
  devices: { accept: 'tcp://127.0.0.1:0', from: '127.0.0.1', identify: /^id (.+)/, replace: 'any', replies: 'order' },
  silent: { upstream, framing: custom, envelope: 'map-json', connection: 'dedicated', replies: 'none' },
  byOffset: { upstream, replies: { id: { offset: 0, size: 2 } } },
  byMember: { upstream, replies: { id: { json: 'id' }, unsolicited: jsonRpcUnsolicited } },
  byPattern: { upstream, replies: { id: { request: /^(\d+)/, reply: '^(\\d+)' } } },
};
for (const factory of [noRules, dnsRules, hl7Rules, jsonRpcRules, memcachedRules, modbusRules, redisRules]) {
  routes.ruled = { upstream, replies: { id: ids[0], rules: factory } };
  is<SocketRules>()(factory({ shared: true }));
}
for (const oneWay of [hl7OneWay, jsonRpcOneWay, memcachedOneWay, scpiOneWay]) {
  routes.oneWay = { upstream, replies: { id: 'order', oneWay, rules: postfixPolicyRules } };
  is<boolean>()(oneWay(Buffer.alloc(1)));
}

function decide({ request, route, token }: AuthorizeQuestion): AuthorizeAnswer {
  is<IncomingMessage>()(request);
  is<string>()(route);
  is<string | undefined>()(token);
  return token ? { subject: token, expiresAt: route ? new Date() : Date.now() } : false;
}
const hooks: Authorize[] = [decide, async (question) => decide(question), () => true, () => ({})];

const options: BridgeOptions = {
  listen: 8080,
  routes,
  defaultRoute: 'steps',
  origins: ['https://app.example.com'],
  auth: {
    tokens: ['one', { token: 'two', routes: ['steps'], subject: 'ann' }],
    jwt: { secret: 'secret', jwks: { keys: [] }, issuer: 'a', audience: ['b'], algorithm: 'HS256' },
  },
  authorize: hooks[0],
  tls: { cert: 'cert.pem', key: 'key.pem', ca: 'ca.pem' },
  trustProxy: ['127.0.0.1'],
  limits: {
    clients: 10,
    clientsPerAddress: 5,
    requestsPerSecond: 'off',
    queue: 8,
    clientBuffer: '1MiB',
    admission: '5s',
    devices: 2,
  },
  ping: false,
  socketIo: true,
  console: false,
  cluster: { redis: 'redis://127.0.0.1', advertise: 'http://127.0.0.1:8080', secret: 'secret' },
  shutdownTimeout: 500,
  log: 'warn',
  logPayloads: true,
};
// @ts-expect-error The options are typed: a route is not a number.
createBridge({ routes: { r: 1 } });

function onClient({ route, id, address, subject, transport }: ClientEvent): void {
  is<string[]>()([route, id, address, transport]);
  is<string | undefined>()(subject);
  is<boolean>()(transport === 'plain' || transport === 'framegate.v1' || transport === 'socket.io');
}
function onUpstream({ route, id, address, client, device }: UpstreamEvent): void {
  is<string[]>()([route, id, address]);
  is<(string | undefined)[]>()([client, device]);
}
const onWarning = ({ message }: BridgeEvents['warning']) => is<string>()(message);

const bridge: Bridge = createBridge(options)
  .on('client:open', onClient)
  .on('client:close', onClient)
  .on('client:close', ({ cause }) => is<FramegateError>()(cause))
  .on('upstream:open', onUpstream)
  .on('upstream:close', ({ cause }) => is<FramegateError>()(cause))
  .on('upstream:error', async ({ cause }) => is<FramegateError>()(cause))
  .on('warning', onWarning)
  .off('warning', onWarning);

for (const address of [undefined, 0, '127.0.0.1:0']) is<string>()((await bridge.listen(address)).url);
is<Promise<void>>()(bridge.attach(createServer()));
is<Promise<void>>()(bridge.attach(createServer(), { path: '/tcp' }));
is<Promise<void>>()(bridge.reload({ routes, auth: 'none' }));
is<string | undefined>()(bridge.url);
is<Record<string, string>>()(bridge.addresses);
bridge.router.get('/own', (_request, response) => void response.send('ok'));
is<string>()(await (await connect(`${bridge.url}/steps`, { codec: 'text' })).request('SI'));
is<Promise<void>>()(bridge.close());

for (const error of [new FramegateError('TIMEOUT', 'late'), new FramegateError('CLOSED', 'closed', 'not-sent')]) {
  is<Error>()(error);
  is<ErrorCode>()(error.code);
  is<Outcome>()(error.outcome);
}
