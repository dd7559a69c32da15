import { randomBytes } from 'node:crypto';
import type { Direction, SocketRules } from '../model/replies.js';
import { charsetOf } from '../payloads/payload-text.js';
import { asBuffer } from '../util/buffers.js';
import { hasSecondHeader, segment, separatorOf } from './hl7-segments.js';

// After a split on the field separator, which is itself MSH-1, field n of MSH is at index n - 1.
const MESSAGE_TYPE = 8;
const CONTROL_ID = 9;
const ACCEPT_ACK = 14;
const APPLICATION_ACK = 15;
const CHARSET = 17;
// In MSA, field n is at index n.
const ACK_CODE = 1;
const ACKNOWLEDGED_ID = 2;
const NULL = '""';
const REFUSAL = /^[AC][ER]$/;

/** The condition of each acknowledgement that MSH-15 and MSH-16 ask for. With both blank, one is always due. */
function acknowledgements(message: Buffer): string[] {
  const header = segment(message, 'MSH');
  const modes = [header[ACCEPT_ACK], header[APPLICATION_ACK]].filter((mode): mode is string => !!mode && mode !== NULL);
  return modes.length ? modes.filter((mode) => mode !== 'NE') : ['AL'];
}

export function hl7Id(message: Buffer, direction: Direction): string | undefined {
  return direction === 'request' ? segment(message, 'MSH')[CONTROL_ID] : segment(message, 'MSA')[ACKNOWLEDGED_ID];
}

/** A message that asks for no acknowledgement, or is one. */
export function hl7OneWay(message: Buffer): boolean {
  const type = segment(message, 'MSH')[MESSAGE_TYPE];
  return !!type?.startsWith('ACK') || acknowledgements(message).length === 0;
}

/** Whether a message is due an acknowledgement of success: it is not itself a reply, and has not declined one. */
export function hl7NeedsAck(message: Buffer): boolean {
  if (!segment(message, 'MSH').length || segment(message, 'MSA').length > 1 || hl7OneWay(message)) return false;
  return acknowledgements(message).some((mode) => mode !== 'ER');
}

/** The `AA` for a message, in that message's own separators, version and charset. */
export function hl7Ack(message: Buffer): Buffer {
  // MLLP's markers, in a field that is copied, would end the answer early.
  const header = segment(message, 'MSH').map((field) => field.replaceAll('\x0b', '').replaceAll('\x1c', ''));
  const [, characters = '', sender, senderSite, receiver, receiverSite, , , type = '', id, processing, version] =
    header;
  const component = characters[0] ?? '^';
  const event = type.split(component)[1];
  const now = `${new Date().toISOString().replace(/\D/g, '').slice(0, 14)}+0000`;
  // MSH-10 holds 20 characters in most versions.
  const ownId = randomBytes(10).toString('hex');
  const ackType = event ? ['ACK', event, 'ACK'].slice(0, type.split(component).length).join(component) : 'ACK';
  const fields = [
    'MSH',
    characters,
    receiver,
    receiverSite,
    sender,
    senderSite,
    now,
    '',
    ackType,
    ownId,
    processing,
    version,
  ];
  if (header[CHARSET]) fields[CHARSET] = header[CHARSET];
  const separator = separatorOf(message);
  const text = `${fields.join(separator)}\r${['MSA', 'AA', id].join(separator)}\r`;
  const charset = charsetOf(message);
  return charset ? asBuffer(charset.fromUtf8(Buffer.from(text))) : Buffer.from(text, 'latin1');
}

export function hl7Rules({ shared, multiFrame }: { shared: boolean; multiFrame?: boolean }): SocketRules {
  return {
    refuse(message, awaitsReply, mayHaveSeveral = multiFrame) {
      // A second acknowledgement would go to whichever client uses its control id.
      if (!shared) return undefined;
      if (hasSecondHeader(message)) {
        return 'the payload holds more than one message; send each by itself, or use a dedicated route';
      }
      if (!awaitsReply || mayHaveSeveral || acknowledgements(message).length < 2) return undefined;
      const remedy = 'set one of them to NE, give the route replies.last, or use a dedicated route';
      return `MSH-15 and MSH-16 ask for two acknowledgements; ${remedy}`;
    },
    // Every reply has an MSA segment, so a frame without one was sent unasked, such as an analyser's result.
    received: (frame) => (segment(frame, 'MSH').length && segment(frame, 'MSA').length < 2 ? 'message' : 'reply'),
    isRejection(frame) {
      const fields = segment(frame, 'MSA');
      const id = fields[ACKNOWLEDGED_ID]?.trim();
      return REFUSAL.test(fields[ACK_CODE] ?? '') && (!id || id === NULL);
    },
  };
}
