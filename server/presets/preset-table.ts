import type { FramingSpec } from '../../shared/framing/spec.js';
import type { SilenceAdvice } from '../model/route.js';
import type { OperationCodec } from '../payloads/api/operation.js';
import { dnsRules } from './dns.js';
import { hl7Ack, hl7Id, hl7NeedsAck, hl7OneWay, hl7Rules } from './hl7.js';
import { jsonRpcOneWay, jsonRpcRules, jsonRpcUnsolicited } from './json-rpc.js';
import { memcachedOneWay, memcachedRules } from './memcached.js';
import { modbusRules } from './modbus.js';
import { type AddressedOperation, type CompileData, modbusOperation, RTU, TCP } from './modbus-operations.js';
import { MODBUS_RTU_ONE_WAY, modbusRtuRules } from './modbus-rtu.js';
import { postfixPolicyRules } from './postfix-policy.js';
import { redisRules } from './redis.js';
import { scpiOneWay } from './scpi.js';

interface Preset {
  /** Ordinary route options. */
  readonly options: { readonly framing: FramingSpec } & Readonly<Record<string, unknown>>;
  /** Set where a socket holds one client's state. `narrowed` may be shared under `allowRequests`. */
  readonly sharing?: 'never' | 'narrowed';
  /** What payloads hold, where the framing does not say. */
  readonly content?: 'json';
  /** Why the user must give `replies.id`. */
  readonly needsId?: string;
  /** Builds an operation of `api` that says `read` or `write`. */
  readonly addressedOperation?: (options: AddressedOperation, compile: CompileData) => OperationCodec;
  /** The rules check each reply against its request, so a reply that does not fit its layout is still the right one. */
  readonly checksReplies?: true;
  /** Text that puts a second command in one payload, which no value of `api` may hold. */
  readonly commandSeparator?: string;
  /** What to check when such a backend does not reply. */
  readonly silenceAdvice?: SilenceAdvice;
}

/** Such a server answers on the socket that asked, so no late reply reaches the next one. */
const TCP_SERVER = { settle: 'off' };

const WRONG_UNIT =
  "a Modbus device ignores requests for other units, so check the unit id (an operation's unit is 1 by default)";

const JSON_RPC_REPLIES = {
  ...TCP_SERVER,
  id: { json: 'id' },
  unsolicited: jsonRpcUnsolicited,
  oneWay: jsonRpcOneWay,
  rules: jsonRpcRules,
};

const HL7 = {
  framing: 'mllp',
  maxFrameSize: '16MiB',
  replies: { ...TCP_SERVER, id: hl7Id, oneWay: hl7OneWay, rules: hl7Rules },
} as const;

const TABLE = {
  modbus: {
    options: {
      framing: { type: 'length', size: 2, offset: 4, verbatim: true },
      maxFrameSize: 260,
      replies: { ...TCP_SERVER, id: { offset: 0, size: 2 }, inFlight: 1, rules: modbusRules },
    },
    addressedOperation: (options, compile) => modbusOperation(options, compile, TCP),
    silenceAdvice: {
      request: WRONG_UNIT,
      framing: 'if a gateway passes the bytes on unchanged, use preset: modbus-rtu',
    },
  },
  // It keeps the default `settle`, since the serial line outlives the socket.
  'modbus-rtu': {
    options: {
      framing: 'modbus-rtu',
      checksum: { algorithm: 'crc-16/modbus', endian: 'little' },
      maxFrameSize: 254,
      // With no silence after a broadcast, the next request would join it on the line, and both would be lost.
      replies: { oneWay: MODBUS_RTU_ONE_WAY, oneWayPause: '100ms', exclusive: true, rules: modbusRtuRules },
    },
    addressedOperation: (options, compile) => modbusOperation(options, compile, RTU),
    silenceAdvice: { request: WRONG_UNIT, framing: 'if it speaks Modbus TCP, use preset: modbus' },
    checksReplies: true,
  },
  dns: {
    options: {
      framing: { type: 'length', size: 2 },
      maxFrameSize: 65535,
      replies: { ...TCP_SERVER, id: { offset: 0, size: 2 }, rules: dnsRules },
    },
  },
  hl7: { options: HL7 },
  'hl7-receiver': {
    options: {
      ...HL7,
      // A frame that is not a single HL7 message, such as a batch, is still delivered to clients.
      replies: { ...HL7.replies, unsolicited: '^(?!MS[HA])' },
      answers: [{ when: hl7NeedsAck, send: hl7Ack, deliver: true }],
    },
  },
  'json-rpc': { options: { framing: 'lf', charset: 'utf-8', replies: JSON_RPC_REPLIES }, content: 'json' },
  lsp: {
    options: { framing: 'content-length', charset: 'utf-8', replies: JSON_RPC_REPLIES },
    sharing: 'never',
    content: 'json',
  },
  redis: {
    options: { framing: 'resp', maxFrameSize: '16MiB', replies: { ...TCP_SERVER, inFlight: 64, rules: redisRules } },
    sharing: 'narrowed',
  },
  memcached: {
    options: {
      framing: 'memcached',
      maxFrameSize: '16MiB',
      replies: { ...TCP_SERVER, inFlight: 64, oneWay: memcachedOneWay, rules: memcachedRules },
    },
    sharing: 'narrowed',
  },
  'postfix-policy': {
    options: { framing: 'blank-line', charset: 'utf-8', replies: { ...TCP_SERVER, rules: postfixPolicyRules } },
  },
  // Latin-1 gives every byte a character, so a binary block passes too.
  scpi: {
    options: { framing: 'scpi', charset: 'latin1', replies: { oneWay: scpiOneWay, exclusive: true } },
    commandSeparator: ';',
  },
  // It keeps the default `settle`, since a payment host may send a late response over the next socket.
  iso8583: {
    options: { framing: { type: 'length', size: 2 }, ignore: '^$' },
    needsId: "by order, a host's own 0800 would be taken for the reply to a payment",
  },
  mqtt: { options: { framing: 'mqtt', replies: 'none' }, sharing: 'never' },
  fix: { options: { framing: 'fix', replies: 'none' }, sharing: 'never' },
  stomp: { options: { framing: 'stomp', replies: 'none' }, sharing: 'never' },
  syslog: { options: { framing: 'octet-count', replies: 'none' } },
} satisfies Record<string, Preset>;

export type PresetName = keyof typeof TABLE;
export const PRESETS: Readonly<Record<PresetName, Preset>> = TABLE;
export const PRESET_NAMES = Object.keys(TABLE) as PresetName[];
