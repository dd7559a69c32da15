// The protocols that have a preset, as both directions show them.
// biome-ignore-all lint/suspicious/noControlCharactersInRegex: the patterns are of binary headers
import { fromLatin1 } from '../../bytes.js';
import { recogniseProtocols, splitByPacketTypes } from '../protocols.js';
import type { DetectedFraming } from '../segmentation.js';
import type { ChecksumSearch } from './checksums.js';
import { cutRequests, cutTurns } from './cut.js';
import { type Dialogue, repliesIn, requestsIn } from './dialogue.js';

/** Payloads, under the preset's framing. */
interface Sample {
  readonly requests: readonly string[];
  readonly replies: readonly string[];
  readonly checksums: ChecksumSearch;
  /** Whether the bytes of either direction have the signature of this preset. */
  readonly hasSignature: boolean;
}

export interface Protocol {
  readonly preset: string;
  readonly framing: DetectedFraming;
  /** Reads the requests, where `framing` reads only replies. */
  readonly send?: DetectedFraming;
  /** The backend sends messages unasked, so its first frames are not a greeting. */
  readonly speaksUnasked?: boolean;
  /** It is also tried on a capture with no requests: the backend's bytes identify it, and its framing alone would not do. */
  readonly needsNoRequests?: boolean;
  fits(sample: Sample): boolean;
}

export const PRESET_WHY = 'both directions follow this protocol';

const REDIS_COMMAND = /^(?:PING|ECHO|[GS]ET|DEL|INCR|DECR|EXISTS|INFO|DBSIZE|SELECT|HELLO)\b/i;
const MEMCACHED_COMMAND = /^(?:gets? |(?:set|add) \S+ \d+ \d+ \d|version\r|stats\b|m[gsn]\b)/;
const MEMCACHED_REPLY = /^(?:VALUE |STAT |VERSION |END\r|(?:NOT_)?STORED|VA \d|HD\b|EN\r|MN\r)/;
const SCPI_QUERY = /^(?:\*[A-Z]{3}|:?[A-Z]{3,12}\d?(?::[A-Z]{2,12}\d?){1,6})\?/i;

const all = (payloads: readonly string[], pattern: RegExp): boolean =>
  payloads.length > 0 && payloads.every((payload) => pattern.test(payload));

function membersOf(text: string): string[] {
  try {
    return [JSON.parse(text)].flat().flatMap((value) => Object.keys(value ?? {}));
  } catch {
    return [];
  }
}

export function isJsonRpc(requests: readonly string[], replies: readonly string[]): boolean {
  const [asked, answered] = [requests.map(membersOf), replies.map(membersOf)];
  const isCall = (names: string[]): boolean => names.includes('method');
  const isOutcome = (names: string[]): boolean =>
    names.includes('id') && (names.includes('result') || names.includes('error'));
  return (
    asked.some(isCall) &&
    answered.some(isOutcome) &&
    [...asked, ...answered].every((names) => isCall(names) || isOutcome(names))
  );
}

/** A reply has its query's id, the response bit and the one question. */
function isDns({ requests, replies }: Pick<Sample, 'requests' | 'replies'>): boolean {
  const ids = new Set(requests.map((query) => query.slice(0, 2)));
  return (
    all(requests, /^..[\0-\x7f].\0\x01.{11}/s) &&
    all(replies, /^..[\x80-\xff].\0[\0\x01].{6}/s) &&
    replies.every((reply) => ids.has(reply.slice(0, 2)))
  );
}

export function findDatagramPreset(requests: readonly string[], replies: readonly string[]): string | undefined {
  return isDns({ requests, replies }) ? 'dns' : undefined;
}

const bySignature = ({ hasSignature }: Sample): boolean => hasSignature;

const PROTOCOLS: readonly Protocol[] = [
  {
    preset: 'modbus',
    framing: { type: 'length', size: 2, offset: 4, verbatim: true },
    fits: ({ requests, replies, hasSignature }) =>
      hasSignature && all(requests, /^..\0\0/s) && all(replies, /^..\0\0/s),
  },
  {
    preset: 'modbus-rtu',
    framing: 'modbus-rtu',
    send: 'raw',
    needsNoRequests: true,
    fits: ({ replies, checksums }) => replies.length > 0 && checksums.allEndWith('crc-16/modbus', replies),
  },
  { preset: 'dns', framing: { type: 'length', size: 2 }, fits: isDns },
  {
    preset: 'hl7-receiver',
    framing: 'mllp',
    speaksUnasked: true,
    needsNoRequests: true,
    fits: ({ replies }) => all(replies, /^MSH/) && replies.some((message) => !/[\r\n]MSA/.test(message)),
  },
  { preset: 'hl7', framing: 'mllp', fits: ({ requests, replies }) => all(requests, /^MSH/) && all(replies, /^MSH/) },
  { preset: 'lsp', framing: 'content-length', fits: ({ requests, replies }) => isJsonRpc(requests, replies) },
  {
    preset: 'redis',
    framing: 'resp',
    fits: ({ requests, replies, hasSignature }) =>
      all(replies, /^[^A-Za-z]/) &&
      (hasSignature || (all(requests, REDIS_COMMAND) && all(replies, /^(?:\+OK\r|:\d|-ERR |-NOAUTH )/))),
  },
  {
    preset: 'memcached',
    framing: 'memcached',
    fits: ({ requests, replies }) =>
      requests.some((request) => MEMCACHED_COMMAND.test(request)) &&
      replies.some((reply) => MEMCACHED_REPLY.test(reply) && !reply.startsWith('END')),
  },
  {
    preset: 'postfix-policy',
    framing: 'blank-line',
    fits: ({ requests, replies }) => all(requests, /^request=/m) && all(replies, /^action=/),
  },
  {
    preset: 'scpi',
    framing: 'scpi',
    fits: ({ requests, replies }) =>
      requests.some((request) => SCPI_QUERY.test(request)) && all(requests, /[^\r]$/) && all(replies, /[^\r]$/),
  },
  { preset: 'fix', framing: 'fix', speaksUnasked: true, fits: bySignature },
  { preset: 'stomp', framing: 'stomp', speaksUnasked: true, fits: bySignature },
  {
    preset: 'syslog',
    framing: 'octet-count',
    speaksUnasked: true,
    fits: ({ requests, hasSignature }) => hasSignature && requests.length > 0,
  },
  {
    preset: 'mqtt',
    framing: 'mqtt',
    speaksUnasked: true,
    fits: ({ requests }) =>
      splitByPacketTypes(fromLatin1(requests.slice(0, 64).join(''))).length > 0 &&
      /^\x10.{1,4}\0(?:\x04MQTT|\x06MQIsdp)/s.test(requests[0] ?? ''),
  },
];

const SAMPLE_BYTES = 131_072;

/** Each connection is read by itself, since any of them may stop inside a frame. */
export function findProtocol(dialogues: readonly Dialogue[], checksums: ChecksumSearch): Protocol | undefined {
  const isOneWay = dialogues.every(({ exchanges }) => exchanges.length === 0);
  const spoken = (dialogue: Dialogue, withGreeting: boolean): string =>
    (withGreeting ? dialogue.greeting.text : '') + repliesIn([dialogue]).join('');
  const streams = dialogues
    .slice(0, 8)
    .flatMap((dialogue) => [spoken(dialogue, false), requestsIn([dialogue]).join('')]);
  const signatures = streams.flatMap((stream) => recogniseProtocols(fromLatin1(stream.slice(0, SAMPLE_BYTES))));
  return PROTOCOLS.find(({ preset, framing, send = framing, speaksUnasked = false, needsNoRequests, fits }) => {
    if (isOneWay && !needsNoRequests) return false;
    const requests = dialogues.map((dialogue) => cutRequests(send, [dialogue]));
    const replies = dialogues.map(
      (dialogue) => cutTurns(framing, [spoken(dialogue, isOneWay || speaksUnasked)])?.payloads,
    );
    if (!requests.every((cut) => cut !== undefined) || !replies.every((cut) => cut !== undefined)) return false;
    const hasSignature = signatures.some((signature) => signature.preset === preset);
    return fits({ requests: requests.flat(2), replies: replies.flat(2), checksums, hasSignature });
  });
}

/** The type of an ISO 8583 request and of its response, in ASCII, EBCDIC and BCD. */
const ISO_8583_TYPES = [
  [/^[0-2][1-8][02]0/, /^[0-2][1-8][13]0/],
  [/^[\xf0-\xf2][\xf1-\xf8][\xf0\xf2]\xf0/, /^[\xf0-\xf2][\xf1-\xf8][\xf1\xf3]\xf0/],
  [/^[\x01-\x08][\0 ].{8}/s, /^[\x01-\x08][\x100].{8}/s],
] as const;

/** A warning for a protocol whose route needs options that cannot be inferred from its frames. */
export function cautionFor(requests: readonly string[], replies: readonly string[]): string | undefined {
  if (replies.some((reply) => /^HTTP\/1\.[01] \d{3}/.test(reply))) {
    return 'This is HTTP, and no framing reads the bodies of its replies. A page can call it with fetch, or through an HTTP proxy.';
  }
  if (
    ISO_8583_TYPES.some(
      ([request, reply]) =>
        all(requests.slice(0, 1), request) && all(replies.slice(0, 1), reply) && (replies[0]?.length ?? 0) > 16,
    )
  ) {
    return "This looks like ISO 8583, whose host may send a request of its own that would be taken for a reply. Add preset: iso8583, and a replies.id from the host's field table.";
  }
  return undefined;
}
