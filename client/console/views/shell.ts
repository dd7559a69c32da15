import type { RouteStore } from '../model/route-store.js';
import { byId, setText, showText } from './dom.js';

const NOTICES = {
  loading: 'Asking the bridge for its routes…',
  ready: 'There is no route here for you to use.',
  locked: '',
  offline: 'The bridge does not answer. Trying again…',
};

/** What surrounds a route: the state of the bridge itself, and the token prompt. */
export class Shell {
  readonly #routeStore: RouteStore;
  readonly #prompt = byId('token-form');
  readonly #token = byId<HTMLInputElement>('token');

  constructor(routeStore: RouteStore) {
    this.#routeStore = routeStore;
    setText(byId('bridge-address'), location.host + location.pathname.replace(/\/$/, ''));
    this.#prompt.addEventListener('submit', (event) => {
      event.preventDefault();
      routeStore.unlock(this.#token.value.trim());
      this.#token.value = '';
    });
    byId('forget-token').addEventListener('click', () => location.reload());
  }

  render(): void {
    const { state, routes, refusal, token } = this.#routeStore;
    const asking = state === 'locked';
    const begins = asking && this.#prompt.hidden;
    this.#prompt.hidden = !asking;
    if (begins) this.#token.focus();
    showText(byId('token-refusal'), refusal);
    showText(byId('notice'), routes.length && state === 'ready' ? undefined : NOTICES[state]);
    byId('forget-token').hidden = token === undefined;
    byId('app').hidden = !routes.length;
  }
}
