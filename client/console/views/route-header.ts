import type { RouteStatus } from '../../../shared/http/route-status.js';
import { visible } from '../model/payload.js';
import { tagsOf } from '../model/route-summary.js';
import type { Workspace } from '../model/workspace.js';
import { byId, element, refill, setText, showText } from './dom.js';

const STATES = {
  open: ['up', 'Connected'],
  connecting: ['busy', 'Connecting'],
  reconnecting: ['busy', 'Reconnecting'],
  closed: ['idle', 'Not connected'],
} as const;

/** The route in view, and this page's connection to it. */
export class RouteHeader {
  readonly #workspace: Workspace;
  readonly #toggle = byId('toggle-connection');

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
    this.#toggle.addEventListener('click', () => {
      const { connection } = workspace;
      if (connection?.state === 'closed') connection.open();
      else connection?.close();
    });
  }

  render(route: RouteStatus): void {
    const { connection, deviceTracker } = this.#workspace;
    document.title = `${route.name} · framegate`;
    setText(byId('route-name'), route.name);
    showText(byId('route-description'), route.description);
    const tags = tagsOf(route);
    refill(byId('route-tags'), tags, () => tags.map((tag) => element('li', '', tag)));

    const state = connection?.state ?? 'closed';
    const [health, label] = STATES[state];
    refill(byId('connection-state'), state, () => [element('span', `dot ${health}`), label]);
    this.#toggle.hidden = !connection;
    setText(this.#toggle, state === 'closed' ? 'Connect' : 'Disconnect');
    const failure = connection?.failure ?? deviceTracker?.failure;
    showText(byId('connection-failure'), failure && `${failure.code}: ${visible(failure.message)}`);
  }
}
