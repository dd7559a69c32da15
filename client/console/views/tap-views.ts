// An entry of the "All clients" view: its row in the timeline, and its details.
import { describeFrame, type TapSource } from '../../../shared/tap.js';
import { preview, visible } from '../model/payload.js';
import { usualFormat } from '../model/route-summary.js';
import type { Entry, TapDetails, TappedFrame } from '../model/traffic.js';
import { plural, showLatency } from '../model/units.js';
import { type Child, element } from './dom.js';
import { frameView } from './frame-view.js';
import { line } from './timeline-line.js';

/** Leaves out the prefix that all of one bridge's ids share. */
function shortId(id: string): string {
  return id.slice(id.lastIndexOf('-') + 1);
}

function sourceLabel({ client, subject, device }: TapSource): string {
  return visible([device, subject, client && shortId(client)].filter(Boolean).join(' · '));
}

function frameLine({ route }: Entry, bytes: Uint8Array, { event }: TappedFrame, isProblem: boolean, count = 1): Child {
  const { direction, kind, reason } = event;
  const isUsual = kind === 'request' || kind === 'reply' || kind === 'message';
  const label = count > 1 ? plural(count, 'frame') : !isUsual && (reason ? `dropped: ${reason}` : kind);
  const content = [
    label && element('span', 'badge', label),
    event.hidden
      ? '(hidden, since it repeats the handshake)'
      : preview(bytes, usualFormat(route) === 'hex' && !route.text),
  ];
  const name = describeFrame(event);
  if (direction === 'to-backend') return line('out', '↑', name, ...content);
  if (isProblem) return line('warning', '!', name, ...content);
  return line(kind === 'reply' ? 'in' : 'heard', '↓', name, ...content);
}

/** A line for the frame that was written, and one for the latest frame that was read. */
export function tapLines(entry: Entry, { frames, isProblem }: TapDetails): Child[] {
  const lineOf = (bytes: Uint8Array | undefined, count?: number): Child => {
    const tapped = bytes && frames.get(bytes);
    return tapped && frameLine(entry, bytes, tapped, isProblem, count);
  };
  return [lineOf(entry.sent?.payload), lineOf(entry.frames.at(-1), entry.frameCount)];
}

export function tapOutcome({ latency }: Entry, { source }: TapDetails): Child[] {
  const after = latency ?? source?.latency;
  const who = source && sourceLabel(source);
  return [!!who && element('span', 'who', who), after !== undefined && showLatency(after)];
}

function sourceView({ client, subject, address, device, socket }: TapSource): HTMLElement {
  const facts = Object.entries({ Client: client, Subject: subject, Address: address, Device: device, Socket: socket });
  const rows = facts.flatMap(([name, value]) =>
    value ? [element('dt', '', name), element('dd', 'mono', visible(value))] : [],
  );
  return element('dl', 'source', ...rows);
}

function tappedView(bytes: Uint8Array, { event, payload, isWire, marks }: TappedFrame, perRow: number): Child {
  const title = event.direction === 'to-backend' ? 'To the backend' : 'From the backend';
  const took = event.latency === undefined ? '' : `, after ${showLatency(event.latency)}`;
  const what = describeFrame(event);
  const sentences = [
    `${what.charAt(0).toUpperCase()}${what.slice(1)}${took}.`,
    !isWire &&
      (bytes.length ? 'Only its payload is known, and not its bytes on the wire.' : 'Its bytes are not shown.'),
    isWire && (event.size ?? 0) > bytes.length && `These are the first of ${plural(event.size ?? 0, 'byte')}.`,
  ];
  const view = frameView(title, payload, { bytes, marks }, perRow);
  view.append(element('p', 'footnote', sentences.filter(Boolean).join(' ')));
  return view;
}

export function tapDetails({ sent, frames, frameCount }: Entry, tap: TapDetails, perRow: number): Child[] {
  const views = [...(sent ? [sent.payload] : []), ...frames].map((bytes) => {
    const tapped = tap.frames.get(bytes);
    return tapped && tappedView(bytes, tapped, perRow);
  });
  const missing = frameCount - frames.length;
  return [
    tap.source && sourceView(tap.source),
    ...views,
    missing > 0 && element('p', 'muted', `${plural(missing, 'frame')} before the last not kept`),
  ];
}
