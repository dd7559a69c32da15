import { preview, visible } from '../model/payload.js';
import { usualFormat } from '../model/route-summary.js';
import type { Entry } from '../model/traffic.js';
import { plural, showLatency, showSize, showTime } from '../model/units.js';
import { type Child, element } from './dom.js';

function line(kind: string, symbol: string, name: string, ...content: Child[]): HTMLElement {
  const icon = Object.assign(element('span', 'icon', symbol), { role: 'img', ariaLabel: name, title: name });
  return element('div', `line ${kind}`, icon, element('span', 'content', ...content));
}

function lines(entry: Entry): Child[] {
  const { kind, sent, frames, frameCount, failure, note } = entry;
  const asHex = (sent?.format ?? usualFormat(entry.route)) === 'hex' && !entry.route.text;
  const last = frames.at(-1);
  const badge = frameCount > 1 && element('span', 'badge', plural(frameCount, 'frame'));
  return [
    note && line('note', '•', 'event', note),
    sent && line('out', '↑', kind, preview(sent.payload, sent.format === 'hex')),
    last &&
      (sent ? line('in', '↓', 'reply', badge, preview(last, asHex)) : line('heard', '↓', kind, preview(last, asHex))),
    failure &&
      line(
        'failed',
        '×',
        'error',
        element('strong', '', failure.code),
        ' ',
        sent && element('span', 'badge', failure.outcome === 'not-sent' ? 'not sent' : 'outcome unknown'),
        visible(failure.message),
      ),
  ];
}

function outcome({ kind, cancel, latency, failure, frames }: Entry): string {
  if (cancel) return 'waiting…';
  if (kind === 'message') return showSize(frames[0]?.length ?? 0);
  if (kind === 'send' && !failure) return 'written';
  return latency === undefined ? '' : showLatency(latency);
}

export function rowContent(entry: Entry): Child[] {
  return [
    element('time', '', showTime(entry.time)),
    element('div', 'lines', ...lines(entry)),
    element('span', 'outcome', outcome(entry)),
  ];
}
