import type { Direction, SocketRules } from '../model/replies.js';
import { hasSecondHeader, segment } from './hl7-segments.js';

// After a split on the field separator, which is itself MSH-1, field n of MSH is at index n - 1.
const CONTROL_ID = 9;
const ACCEPT_ACK = 14;
const APPLICATION_ACK = 15;
const ACK_CODE = 1;
const ACKNOWLEDGED_ID = 2;
const NULL = '""';
const REFUSAL = /^[AC][ER]$/;

/** When each of the two acknowledgements is due. With both fields blank there is one, always. */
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
  const type = segment(message, 'MSH')[CONTROL_ID - 1];
  return !!type?.startsWith('ACK') || acknowledgements(message).length === 0;
}

export function hl7Rules({ shared, multiFrame }: { shared: boolean; multiFrame?: boolean }): SocketRules {
  return {
    refuse(message, awaitsReply) {
      // A second acknowledgement would go to whichever client uses its control id.
      if (!shared) return undefined;
      if (hasSecondHeader(message)) {
        return 'the payload holds more than one message; send each by itself, or use a dedicated route';
      }
      if (!awaitsReply || multiFrame || acknowledgements(message).length < 2) return undefined;
      const remedy = 'set one of them to NE, give the route replies.last, or use a dedicated route';
      return `MSH-15 and MSH-16 ask for two acknowledgements; ${remedy}`;
    },
    // Every answer has an MSA segment, so one without is the backend's own, such as an analyser's result.
    received: (frame) => (segment(frame, 'MSH').length && segment(frame, 'MSA').length < 2 ? 'message' : 'reply'),
    isRejection(frame) {
      const fields = segment(frame, 'MSA');
      const id = fields[ACKNOWLEDGED_ID]?.trim();
      return REFUSAL.test(fields[ACK_CODE] ?? '') && (!id || id === NULL);
    },
  };
}
