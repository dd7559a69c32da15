import type { RouteStatus } from '../../../shared/http/route-status.js';
import { deviceUrl } from '../../devices.js';
import { DeviceTracker } from './device-tracker.js';
import type { PageContext } from './page-context.js';
import { RouteConnection } from './route-connection.js';
import { TapConnection } from './tap-connection.js';

const MAX_CONNECTIONS = 8;

function routeUrl({ name }: RouteStatus): string {
  return new URL(name, location.href).href.replace(/^http/, 'ws');
}

/** Which route is in view, and this page's connections. They stay open while another route is in view. */
export class Workspace {
  route: RouteStatus | undefined;
  /** Unset until a device or a target is picked, on a route that needs one. */
  connection: RouteConnection | undefined;
  /** Set while an `accept` route is in view. */
  deviceTracker: DeviceTracker | undefined;
  /** The timeline is to show every client's traffic. A change of route ends that, so that nobody is watched by accident. */
  showsAllClients = false;
  /** Set while `showsAllClients` is, if the bridge lets this page watch the route. */
  tap: TapConnection | undefined;
  readonly #page: PageContext;
  /** By URL. The one that has been out of view longest comes first. */
  readonly #connections = new Map<string, RouteConnection>();
  readonly #picks = new Map<string, string>();

  constructor(page: PageContext) {
    this.#page = page;
  }

  /** The device or target in view. */
  get picked(): string | undefined {
    return this.route && this.#picks.get(this.route.name);
  }

  /** Whose traffic the timeline shows. */
  get shown(): RouteConnection | TapConnection | undefined {
    return this.showsAllClients ? this.tap : this.connection;
  }

  /** Takes the latest routes, and shows the one called `wanted`, or else the first. */
  update(routes: readonly RouteStatus[], wanted: string): void {
    for (const [url, connection] of this.#connections) {
      const route = routes.find(({ name, kind }) => name === connection.route.name && kind === connection.route.kind);
      if (route) connection.route = route;
      else this.#closeConnection(url);
    }
    const before = this.route;
    const route = routes.find(({ name }) => name === wanted) ?? routes[0];
    this.route = route;
    const isSame = route?.name === before?.name && route?.kind === before?.kind;
    this.showAllClients(isSame && this.showsAllClients);
    if (isSame) return;
    this.deviceTracker?.stop();
    this.deviceTracker = route?.kind === 'accept' ? new DeviceTracker(routeUrl(route), this.#page) : undefined;
    this.#selectConnection();
  }

  showAllClients(wanted: boolean): void {
    const { route } = this;
    this.showsAllClients = wanted;
    if (route && wanted && !route.whyNoTap) this.tap ??= new TapConnection(routeUrl(route), route, this.#page);
    else {
      this.tap?.close();
      this.tap = undefined;
    }
  }

  pick(deviceOrTarget: string): void {
    if (!this.route) return;
    this.#picks.set(this.route.name, deviceOrTarget);
    this.#selectConnection();
    if (this.connection?.state === 'closed') this.connection.open();
    this.#page.onChange();
  }

  #selectConnection(): void {
    const { route } = this;
    const url = this.#url();
    this.connection = undefined;
    if (!route || !url) return;
    const known = this.#connections.get(url);
    this.connection = known ?? new RouteConnection(url, route, this.#page);
    this.#connections.delete(url);
    this.#connections.set(url, this.connection);
    for (const oldest of [...this.#connections.keys()].slice(0, -MAX_CONNECTIONS)) this.#closeConnection(oldest);
    // Merely viewing a dedicated route must not take what may be the backend's only connection.
    if (!known && route.kind === 'upstream' && route.connection !== 'dedicated') this.connection.open();
  }

  #url(): string | undefined {
    const { route, picked } = this;
    if (route?.kind === 'upstream') return routeUrl(route);
    if (!route || !picked) return undefined;
    if (route.kind === 'accept') return deviceUrl(routeUrl(route), picked);
    return `${routeUrl(route)}?target=${encodeURIComponent(picked).replaceAll('%3A', ':')}`;
  }

  #closeConnection(url: string): void {
    this.#connections.get(url)?.close();
    this.#connections.delete(url);
  }
}
