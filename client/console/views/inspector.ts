import { showTime } from '../../../shared/show.js';
import { visible } from '../model/payload.js';
import { rebuildFrame } from '../model/rebuilt-frame.js';
import { snippetOf } from '../model/snippet.js';
import { type Entry, versionOf } from '../model/traffic.js';
import { plural, showLatency } from '../model/units.js';
import { copyButton } from './copy-button.js';
import { button, byId, type Child, element, refill, setText } from './dom.js';
import { frameView } from './frame-view.js';
import { tapDetails } from './tap-views.js';
import { valuesView } from './values-view.js';

const TITLES = { request: 'Request', send: 'Send', message: 'Message', event: 'Connection' };
const OUTCOMES: Readonly<Record<string, string>> = {
  'not-sent': 'The backend never saw this call, so it is safe to repeat.',
  unknown: 'The backend may have acted on this call.',
};
/** The width in pixels that 16 bytes to a row need. */
const WIDE_PX = 548;
const MAX_CODE_CHARACTERS = 2000;

function failureView({ failure, sent, tap }: Entry): Child {
  if (!failure) return undefined;
  const { code, message, outcome = 'unknown' } = failure;
  return element(
    'div',
    'failure',
    element('strong', '', code),
    element('p', '', visible(message)),
    sent && !tap && element('p', '', element('span', 'badge', outcome), OUTCOMES[outcome]),
  );
}

function frameViews({ kind, sent, frames, frameCount, route }: Entry, perRow: number): Child[] {
  const notes = new Set<string>();
  const view = (title: string, direction: 'send' | 'receive', payload: Uint8Array): HTMLElement => {
    if (route.api) {
      notes.add("This page sees the route's JSON, and not the backend's bytes.");
      return valuesView(title, direction, payload);
    }
    const rebuilt = rebuildFrame(route, direction, payload);
    for (const note of rebuilt.notes) notes.add(note);
    return frameView(title, payload, rebuilt, perRow);
  };
  const views = sent ? [view(route.api ? 'Operation' : 'To the backend', 'send', sent.payload)] : [];
  frames.forEach((frame, at) => {
    const isLast = at === frames.length - 1;
    const missing = frameCount - frames.length;
    if (isLast && missing) views.push(element('p', 'muted', `${plural(missing, 'frame')} not kept`));
    const place = frameCount > 1 ? ` ${isLast ? frameCount : at + 1} of ${frameCount}` : '';
    views.push(view(kind === 'message' ? 'From the backend' : `Reply${place}`, 'receive', frame));
  });
  return [...views, notes.size > 0 && element('p', 'footnote', [...notes].join(' '))];
}

function highlighted(code: string): Child[] {
  return code
    .split(/('(?:[^'\\\n]|\\.)*'|"(?:[^"\\\n]|\\.)*"|\b(?:import|from|const|await|for|of|new)\b)/)
    .map((piece, at) => (at % 2 ? element('span', /^['"]/.test(piece) ? 'string' : 'keyword', piece) : piece));
}

function codeView(code: string): HTMLElement {
  const shown = code.length > MAX_CODE_CHARACTERS ? `${code.slice(0, MAX_CODE_CHARACTERS)}…` : code;
  return element(
    'section',
    'code',
    element(
      'header',
      '',
      element('h3', '', 'With the SDK'),
      copyButton('', 'Copy as code', () => code),
    ),
    element('div', 'panel', element('pre', 'text', ...highlighted(shown))),
  );
}

/** The selected entry in full. On a narrow screen it is a sheet that is raised over the rest. */
export class Inspector {
  readonly #panel = byId('inspector');
  readonly #body = byId('inspector-body');
  #entry: Entry | undefined;
  /** Grows whenever another entry is selected, so that the body is drawn again. */
  #selections = 0;

  constructor(onLeave: () => void) {
    const leave = (): void => {
      this.#panel.classList.remove('raised');
      onLeave();
    };
    byId('close-inspector').addEventListener('click', leave);
    this.#panel.addEventListener('keydown', ({ key }) => key === 'Escape' && leave());
  }

  raise(): void {
    this.#panel.classList.add('raised');
    if (getComputedStyle(this.#panel).position === 'fixed') this.#panel.focus();
  }

  render(url: string | undefined, entry: Entry | undefined, needsToken: boolean): void {
    if (entry !== this.#entry) this.#selections++;
    this.#entry = entry;
    byId('inspector-help').hidden = entry !== undefined;
    setText(byId('inspector-title'), entry ? TITLES[entry.kind] : 'Details');
    const took = entry?.latency === undefined ? '' : ` · ${showLatency(entry.latency)}`;
    setText(byId('inspector-time'), entry ? showTime(entry.time) + took : '');
    const perRow = this.#panel.offsetWidth >= WIDE_PX ? 16 : 8;
    refill(this.#body, [this.#selections, entry && versionOf(entry), perRow], () => {
      if (!entry || !url) return [];
      const { tap, note } = entry;
      if (tap) return [note && element('p', '', visible(note)), failureView(entry), ...tapDetails(entry, tap, perRow)];
      return [
        entry.note && element('p', '', `${entry.note}: `, element('span', 'mono', url)),
        failureView(entry),
        entry.cancel && element('p', 'pending', 'Waiting for the bridge…', button('', 'Stop waiting', entry.cancel)),
        ...frameViews(entry, perRow),
        entry.kind !== 'event' && codeView(snippetOf(url, entry, needsToken)),
      ];
    });
  }
}
