import type { RouteStatus } from '../../../shared/http/route-status.js';

const POLL_INTERVAL_MS = 1000;
const POLL_TIMEOUT_MS = 10_000;

/** Polls the bridge's routes. It holds the user's token, which is stored nowhere else. */
export class RouteStore {
  routes: readonly RouteStatus[] = [];
  state: 'loading' | 'ready' | 'locked' | 'offline' = 'loading';
  /** What the bridge said of a token that it refused. */
  refusal = '';
  token: string | undefined;
  readonly #onChange: () => void;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #requestCount = 0;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  unlock(token: string): void {
    this.token = token;
    this.refresh();
  }

  async refresh(): Promise<void> {
    clearTimeout(this.#timer);
    const requestCount = ++this.#requestCount;
    const answer = await this.#ask().catch(() => ({ state: 'offline' as const }));
    if (requestCount !== this.#requestCount) return;
    Object.assign(this, answer);
    this.#onChange();
    // Asking again with a refused token would only fill the bridge's log.
    if (this.state !== 'locked') this.#timer = setTimeout(() => this.refresh(), POLL_INTERVAL_MS);
  }

  async #ask(): Promise<Partial<RouteStore>> {
    const { token } = this;
    const locked = (refusal: string): Partial<RouteStore> => ({
      state: 'locked',
      refusal,
      routes: [],
      token: undefined,
    });
    if (token && /[^ -~]/.test(token)) return locked('A token is made of printable ASCII characters.');
    const response = await fetch('routes', {
      headers: token ? { Authorization: `Bearer ${token}` } : {},
      signal: AbortSignal.timeout(POLL_TIMEOUT_MS),
    });
    if (response.status === 401 || response.status === 403) return locked(token ? (await response.text()).trim() : '');
    if (!response.ok) return { state: 'offline' };
    return { state: 'ready', refusal: '', routes: (await response.json()).routes };
  }
}
