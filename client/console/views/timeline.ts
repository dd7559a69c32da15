import { visible } from '../model/payload.js';
import type { RouteConnection } from '../model/route-connection.js';
import type { TapConnection } from '../model/tap-connection.js';
import { type Entry, type Traffic, versionOf } from '../model/traffic.js';
import { showCount } from '../model/units.js';
import type { Workspace } from '../model/workspace.js';
import { byId, element, KeyedList, refill, showText } from './dom.js';
import { rowContent } from './timeline-row.js';

const FILTERS: Readonly<Record<string, (entry: Entry) => boolean>> = {
  all: () => true,
  calls: ({ sent }) => sent !== undefined,
  messages: ({ kind }) => kind === 'message',
  errors: ({ failure, hasApiError, tap }) => !!(failure || hasApiError || tap?.isProblem),
};
const STEPS: Readonly<Record<string, number>> = {
  ArrowDown: 1,
  ArrowUp: -1,
  PageDown: 10,
  PageUp: -10,
  End: Infinity,
  Home: -Infinity,
};

export interface TimelineEvents {
  onChange(): void;
  /** The selected entry was asked for in full. */
  onOpen(): void;
}

/** The entries of this page's connection or of its tap, newest first. */
export class Timeline {
  selected: Entry | undefined;
  readonly #events: TimelineEvents;
  readonly #list = byId('timeline');
  readonly #filters = byId<HTMLFormElement>('filters').elements.namedItem('filter') as RadioNodeList;
  readonly #scope = byId<HTMLFormElement>('filters').elements.namedItem('scope') as RadioNodeList;
  readonly #workspace: Workspace;
  readonly #rows = new KeyedList(this.#list, (entry: Entry) => this.#createRow(entry));
  #connection: RouteConnection | TapConnection | undefined;
  #traffic: Traffic | undefined;
  #shown: Entry[] = [];
  /** Set while the timeline is paused. */
  #pausedEntries: Entry[] | undefined;
  #rowsMade = 0;

  constructor(workspace: Workspace, events: TimelineEvents) {
    this.#workspace = workspace;
    this.#events = events;
    this.#list.addEventListener('keydown', (event) => this.#onKey(event));
    byId('filters').addEventListener('change', () => {
      workspace.showAllClients(this.#scope.value === 'all');
      events.onChange();
    });
    byId('clear').addEventListener('click', () => this.#connection?.clear());
    byId('pause').addEventListener('click', () => {
      this.#pausedEntries = this.#pausedEntries ? undefined : [...(this.#traffic?.entries ?? [])];
      events.onChange();
    });
  }

  focus(): void {
    this.#list.focus();
  }

  /** Selects a new entry, and undoes whatever would hide it. */
  reveal(entry: Entry): void {
    if (this.#workspace.showsAllClients) return;
    this.selected = entry;
    this.#pausedEntries = undefined;
    if (!FILTERS[this.#filters.value]?.(entry)) this.#filters.value = 'all';
    this.#list.scrollTop = 0;
  }

  render(): void {
    const connection = this.#workspace.shown;
    this.#scope.value = this.#workspace.showsAllClients ? 'all' : 'page';
    const traffic = connection?.traffic;
    this.#connection = connection;
    if (traffic !== this.#traffic) {
      this.#traffic = traffic;
      this.#pausedEntries = undefined;
      this.selected = [...(traffic?.entries ?? [])].findLast(({ sent }) => sent);
    }
    const entries = this.#pausedEntries ?? [...(traffic?.entries ?? [])];
    this.#shown = entries.filter((entry) => FILTERS[this.#filters.value]?.(entry)).reverse();
    this.#rows.show(this.#shown);
    for (const [entry, row] of this.#rows.rows) {
      refill(row, versionOf(entry), () => rowContent(entry));
      const selected = String(entry === this.selected);
      if (row.ariaSelected !== selected) row.ariaSelected = selected;
    }
    const active = this.selected && this.#rows.rows.get(this.selected);
    if (active) this.#list.setAttribute('aria-activedescendant', active.id);
    else this.#list.removeAttribute('aria-activedescendant');

    byId('pause').ariaPressed = String(this.#pausedEntries !== undefined);
    const dropped = traffic?.counts.dropped;
    showText(byId('dropped'), dropped ? `${showCount(dropped)} older entries are no longer kept` : undefined);
    showText(byId('timeline-empty'), this.#shown.length ? undefined : this.#whyEmpty(entries.length));
  }

  #whyEmpty(unfiltered: number): string {
    const { showsAllClients, route, tap } = this.#workspace;
    if (unfiltered) return 'Nothing of this kind so far.';
    if (showsAllClients) {
      const refusal = route?.whyNoTap ?? tap?.failure?.message;
      if (refusal) return `This page cannot watch the route: ${visible(refusal)}.`;
      return tap?.state === 'open' ? "Watching every client's frames. None so far." : 'Opening the tap…';
    }
    if (!this.#connection) return 'Choose what to connect to, above.';
    return this.#connection.state === 'closed' ? 'Send something, or connect to listen.' : 'No traffic yet.';
  }

  #createRow(entry: Entry): HTMLElement {
    const row = Object.assign(element('div', `entry ${entry.kind}`), { role: 'option', id: `e${this.#rowsMade++}` });
    // On the press, since a busy list may move the row before the release.
    row.addEventListener('mousedown', () => this.#select(entry));
    row.addEventListener('click', () => {
      this.#select(entry);
      this.#events.onOpen();
    });
    return row;
  }

  #select(entry: Entry | undefined): void {
    this.selected = entry;
    this.#events.onChange();
  }

  #onKey(event: KeyboardEvent): void {
    if (event.key === 'Enter' && this.selected) this.#events.onOpen();
    const step = STEPS[event.key];
    if (step !== undefined) {
      const at = this.selected ? this.#shown.indexOf(this.selected) : -1;
      this.#select(this.#shown[Math.max(0, Math.min(at + step, this.#shown.length - 1))]);
      if (this.selected) this.#rows.rows.get(this.selected)?.scrollIntoView({ block: 'nearest' });
    }
    if (step !== undefined || event.key === 'Enter') event.preventDefault();
  }
}
