import type { RouteStatus } from '../../../shared/http/route-status.js';
import { visible } from '../model/payload.js';
import { plotPaths } from '../model/plot-paths.js';
import { type Series, SeriesSet } from '../model/plot-series.js';
import type { RouteConnection } from '../model/route-connection.js';
import { showSpan } from '../model/units.js';
import { byId, element, refill, setText, showText } from './dom.js';

const NO_SERIES = new SeriesSet();

/** One numeric field of an `api` route's events or polls, over time. */
export class LivePlot {
  readonly #select = byId<HTMLSelectElement>('plot-field');
  /** The label of the chosen field, by route. */
  readonly #chosen = new Map<string, string>();
  #routeName = '';

  constructor(onChange: () => void) {
    this.#select.addEventListener('input', () => {
      this.#chosen.set(this.#routeName, this.#select.value);
      onChange();
    });
  }

  render({ name, api }: RouteStatus, connection: RouteConnection | undefined): void {
    const all = connection?.traffic.series ?? NO_SERIES;
    const choices = api ? all.choices(api) : [];
    const labels = choices.map(({ event, path }) => visible(`${event} · ${path}`));
    const at = Math.max(labels.indexOf(this.#chosen.get(name) ?? ''), 0);
    const choice = choices[at];
    this.#routeName = name;
    byId('plot').hidden = !choice;
    if (!choice) return;
    refill(this.#select, labels, () => labels.map((value) => Object.assign(element('option', '', value), { value })));
    if (this.#select.selectedIndex !== at) this.#select.selectedIndex = at;
    const series = all.get(choice);
    this.#draw(series, labels[at] ?? '');
    const why = connection?.state === 'open' ? 'No number has come yet.' : 'Connect to see its values.';
    showText(byId('plot-empty'), series?.points.length ? undefined : why);
  }

  #draw(series: Series | undefined, label: string): void {
    const latest = series?.latest;
    const paths = series && plotPaths(series.points);
    setText(byId('plot-latest'), latest?.kind === 'error' ? `error: ${latest.text}` : (latest?.text ?? '–'));
    byId('plot-latest').classList.toggle('warning', latest?.kind === 'error');
    byId('plot-line').setAttribute('d', paths?.line ?? '');
    byId('plot-area').setAttribute('d', paths?.area ?? '');
    byId('plot-tip').setAttribute('d', paths && latest?.kind === 'number' ? paths.tip : '');
    const scale = paths ? [...new Set([paths.high, paths.low])].map(String) : [];
    refill(byId('plot-scale'), scale, () => scale.map((value) => element('span', '', value)));
    setText(byId('plot-span'), paths?.span ? `over ${showSpan(paths.span)}` : '');
    setText(byId('plot-title'), paths ? `${label}, between ${paths.low} and ${paths.high}` : label);
  }
}
