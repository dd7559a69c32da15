import type { Direction, SocketRules } from '../model/replies.js';

// After a split on the field separator, which is itself MSH-1, field n of MSH is at index n - 1.
const CONTROL_ID = 9;
const ACCEPT_ACK = 14;
const APPLICATION_ACK = 15;
const ACKNOWLEDGED_ID = 2;
const NULL = '""';

/** The fields of the first segment of that name. The separator is whatever follows `MSH`. */
function segment(message: Buffer, name: 'MSH' | 'MSA'): string[] {
  if (message.toString('latin1', 0, 3) !== 'MSH') return [];
  const separator = message.toString('latin1', 3, 4);
  const find = (text: string, from: number): number => {
    const found = ['\r', '\n'].map((end) => message.indexOf(end + text, from, 'latin1')).filter((at) => at >= 0);
    return Math.min(message.length, ...found);
  };
  const start = name === 'MSH' ? 0 : find(name + separator, 0) + 1;
  return message.toString('latin1', start, find('', start)).split(separator, APPLICATION_ACK + 1);
}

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

export function hl7Rules({ shared }: { shared: boolean }): SocketRules {
  return {
    refuse(message, awaitsReply) {
      // A second acknowledgement would go to whichever client uses its control id.
      if (!shared) return undefined;
      if (message.includes('\rMSH') || message.includes('\nMSH')) {
        return 'the payload holds more than one message; send each by itself, or use a dedicated route';
      }
      if (!awaitsReply || acknowledgements(message).length < 2) return undefined;
      return 'MSH-15 and MSH-16 ask for two acknowledgements; set one of them to NE, or use a dedicated route';
    },
    // Every answer has an MSA segment, so one without is the backend's own, such as an analyser's result.
    received: (frame) => (segment(frame, 'MSH').length && segment(frame, 'MSA').length < 2 ? 'message' : 'reply'),
  };
}
