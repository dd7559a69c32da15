import { close } from './close.js';
import { cobs } from './cobs.js';
import { contentLength } from './content-length.js';
import type { FramingDefinition } from './define.js';
import { delimiter, namedDelimiter } from './delimiter.js';
import { fix } from './fix.js';
import { fixed } from './fixed.js';
import { gap } from './gap.js';
import { json } from './json.js';
import { length } from './length.js';
import { memcached } from './memcached.js';
import { modbusRtu } from './modbus-rtu.js';
import { mqtt } from './mqtt.js';
import { netstring } from './netstring.js';
import { octetCount } from './octet-count.js';
import { raw } from './raw.js';
import { resp } from './resp.js';
import { scpi } from './scpi.js';
import { slip } from './slip.js';
import { stomp } from './stomp.js';
import { switchFraming } from './switch.js';
import { textLength } from './text-length.js';
import { varint } from './varint.js';

export const FRAMINGS = {
  length,
  'text-length': textLength,
  delimiter,
  crlf: namedDelimiter('lines that end with CR LF', { end: ['0d0a'] }),
  lf: namedDelimiter('lines that end with LF', { end: ['0a'] }),
  cr: namedDelimiter('lines that end with CR', { end: ['0d'] }),
  nul: namedDelimiter('frames that end with a zero byte', { end: ['00'] }),
  'stx-etx': namedDelimiter('frames between STX and ETX', { start: '02', end: ['03'] }),
  'blank-line': namedDelimiter('frames that end with an empty line', { end: ['0a0a', '0d0a0d0a'] }),
  mllp: namedDelimiter('HL7 messages between VT and FS CR', { start: '0b', end: ['1c0d'], junk: 'skip' }),
  slip,
  cobs,
  switch: switchFraming,
  fixed,
  close,
  gap,
  raw,
  varint,
  netstring,
  'octet-count': octetCount,
  'content-length': contentLength,
  json,
  resp,
  memcached,
  'modbus-rtu': modbusRtu,
  mqtt,
  fix,
  stomp,
  scpi,
} satisfies Record<string, FramingDefinition>;

/** Takes a name in any letter case. */
export function findFraming(name: string): FramingDefinition | undefined {
  const key = name.toLowerCase();
  return Object.hasOwn(FRAMINGS, key) ? FRAMINGS[key as keyof typeof FRAMINGS] : undefined;
}
