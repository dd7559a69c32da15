// A tap's events as lines for a terminal.
import { fromHex, looksLikeText, parseBytes, spellReadably } from '../../../shared/bytes.js';
import { spacedHex } from '../../../shared/sensitive.js';
import { showTime } from '../../../shared/show.js';
import { describeEvent, describeFrame, type SocketEvent, type TapEvent, type TapFrame } from '../../../shared/tap.js';
import { terminalSafe } from '../../util/terminal.js';

/** Of each frame. `--json` shows more. */
const MAX_PRINTED_BYTES = 512;

/** Names the socket where an event belongs to no client, as a broadcast does. */
function showSource({ client, subject, address, device, socket }: SocketEvent): string {
  const known = [subject, address].filter(Boolean).join(' ');
  return [device && `[${device}]`, client ?? socket, known && `(${known})`].filter(Boolean).join(' ');
}

function showBytes({ bytes, payload, size, hidden }: TapFrame, asHex: boolean): string {
  if (hidden) return '(hidden, since it repeats the handshake)';
  if (bytes === undefined && payload === undefined)
    return size === undefined ? '(too long to show)' : `(${size} bytes)`;
  const all = bytes === undefined ? parseBytes(payload ?? '') : fromHex(bytes);
  const head = all.subarray(0, MAX_PRINTED_BYTES);
  const shown = asHex || !looksLikeText(head) ? spacedHex(head) : spellReadably(head);
  const total = bytes === undefined ? all.length : (size ?? all.length);
  const cut = total > head.length ? `... (${total} bytes)` : '';
  return `${shown || '(empty)'}${cut}${bytes === undefined ? ' (payload only)' : ''}`;
}

function showFrame(frame: TapFrame, asHex: boolean): string {
  const arrow = frame.direction === 'to-backend' ? '->' : '<-';
  const latency = frame.latency === undefined ? '' : ` after ${frame.latency.toFixed(1)} ms`;
  // The bytes come last, so that none of them can pass for the bridge's own words.
  return `${arrow} ${showSource(frame)}  ${describeFrame(frame)}${latency}  | ${showBytes(frame, asHex)}`;
}

export function textLine(event: TapEvent, asHex: boolean): string {
  const source = 'socket' in event ? `${showSource(event)}  ` : '';
  const text = event.type === 'frame' ? showFrame(event, asHex) : `-- ${source}${describeEvent(event)}`;
  return terminalSafe(`${showTime(event.time)} ${text}`);
}
