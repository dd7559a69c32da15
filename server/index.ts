export { type ErrorCode, FramegateError, type Outcome } from '../shared/errors.js';
export type {
  Bytes,
  Decoder,
  DelimiterSpec,
  FrameHandler,
  Framing,
  FramingName,
  FramingObject,
  FramingSpec,
  FramingTraits,
  LengthSpec,
  OneWaySpec,
  PayloadContent,
  Prefix,
  TextLengthSpec,
} from '../shared/framing/index.js';
export { type Bridge, createBridge } from './bridge.js';
export type { BridgeOptions } from './config/bridge-schema.js';
export type { FramingOption } from './config/framing-schema.js';
export type { IdFunction, RouteOptions } from './config/route-schema.js';
export type { PayloadTest } from './config/values.js';
export type { Authorize, AuthorizeAnswer, AuthorizeQuestion } from './model/bridge.js';
export type { Direction, SocketRules, SocketRulesFactory } from './model/replies.js';
export type { HandshakeFunction, HandshakeSocket } from './model/route.js';
export { dnsRules } from './presets/dns.js';
export { hl7Id, hl7OneWay, hl7Rules } from './presets/hl7.js';
export { jsonRpcOneWay, jsonRpcRules, jsonRpcUnsolicited } from './presets/json-rpc.js';
export { memcachedOneWay, memcachedRules } from './presets/memcached.js';
export { modbusRules } from './presets/modbus.js';
export { postfixPolicyRules } from './presets/postfix-policy.js';
export type { PresetName } from './presets/preset-table.js';
export { redisRules } from './presets/redis.js';
export { scpiOneWay } from './presets/scpi.js';
export type { BridgeEvents, ClientEvent, UpstreamEvent, WithCause } from './telemetry/events.js';
export type { Listener } from './telemetry/telemetry.js';
