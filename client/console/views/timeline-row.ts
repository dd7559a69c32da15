import { showTime } from '../../../shared/show.js';
import { readMessage } from '../model/api-message.js';
import { preview, visible } from '../model/payload.js';
import { usualFormat } from '../model/route-summary.js';
import type { Entry } from '../model/traffic.js';
import { plural, showLatency, showSize } from '../model/units.js';
import { type Child, element } from './dom.js';
import { tapLines, tapOutcome } from './tap-views.js';
import { line } from './timeline-line.js';
import { valuesLine } from './values-view.js';

function sentLine({ kind, route }: Entry, { payload, format }: NonNullable<Entry['sent']>): HTMLElement {
  const message = route.api && readMessage(payload, 'send');
  return line('out', '↑', kind, ...(message ? valuesLine(message) : [preview(payload, format === 'hex')]));
}

function receivedLine({ kind, sent, frameCount, route }: Entry, frame: Uint8Array): HTMLElement {
  const asHex = (sent?.format ?? usualFormat(route)) === 'hex' && !route.text;
  const message = route.api && readMessage(frame, 'receive');
  const badge = frameCount > 1 && element('span', 'badge', plural(frameCount, 'frame'));
  const content = [badge, ...(message ? valuesLine(message) : [preview(frame, asHex)])];
  if (message?.error !== undefined) return line('warning', '!', 'error from the backend', ...content);
  return sent ? line('in', '↓', 'reply', ...content) : line('heard', '↓', kind, ...content);
}

function lines(entry: Entry): Child[] {
  const { sent, frames, failure, note, tap } = entry;
  const last = frames.at(-1);
  return [
    note && line(tap?.isProblem ? 'warning' : 'note', tap?.isProblem ? '!' : '•', 'event', visible(note)),
    ...(tap ? tapLines(entry, tap) : [sent && sentLine(entry, sent), last && receivedLine(entry, last)]),
    failure &&
      line(
        'failed',
        '×',
        'error',
        element('strong', '', failure.code),
        ' ',
        sent && !tap && element('span', 'badge', failure.outcome === 'not-sent' ? 'not sent' : 'outcome unknown'),
        visible(failure.message),
      ),
  ];
}

function outcome({ kind, cancel, latency, failure, frames, route }: Entry): string {
  if (cancel) return 'waiting…';
  // The size of the JSON says nothing of the backend's frame.
  if (kind === 'message') return route.api ? '' : showSize(frames[0]?.length ?? 0);
  if (kind === 'send' && !failure) return 'written';
  return latency === undefined ? '' : showLatency(latency);
}

export function rowContent(entry: Entry): Child[] {
  return [
    element('time', '', showTime(entry.time)),
    element('div', 'lines', ...lines(entry)),
    element('span', 'outcome', ...(entry.tap ? tapOutcome(entry, entry.tap) : [outcome(entry)])),
  ];
}
