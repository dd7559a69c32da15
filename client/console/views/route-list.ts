import type { RouteStatus } from '../../../shared/http/route-status.js';
import { healthOf, protocolOf } from '../model/route-summary.js';
import { plural, showCount } from '../model/units.js';
import { byId, element, KeyedList, refill } from './dom.js';

function loadOf({ clients, sockets, waiting, kind }: RouteStatus): string {
  const parts = [plural(clients, 'client'), plural(sockets, kind === 'accept' ? 'device' : 'socket')];
  return [...parts, ...(waiting ? [`${showCount(waiting)} waiting`] : [])].join(' · ');
}

export class RouteList {
  readonly #links = new KeyedList(byId('routes'), (name: string) =>
    Object.assign(element('a', 'route'), { href: `#${name}` }),
  );

  /** Unless `fresh`, the figures are old, and are not shown. */
  render(routes: readonly RouteStatus[], current: RouteStatus | undefined, fresh: boolean): void {
    this.#links.show(routes.map(({ name }) => name));
    for (const route of routes) {
      const link = this.#links.rows.get(route.name);
      if (!link) continue;
      link.ariaCurrent = route.name === current?.name ? 'page' : null;
      const health = fresh ? healthOf(route) : 'idle';
      const load = !fresh ? 'state unknown' : health === 'down' ? 'backend unreachable' : loadOf(route);
      refill(link, [health, load, protocolOf(route)], () => [
        element('span', `dot ${health}`),
        element('span', 'route-name', route.name),
        element('span', 'route-protocol', protocolOf(route)),
        element('span', `route-load ${health}`, load),
      ]);
    }
  }
}
