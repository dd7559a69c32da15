import { BOX } from '../model/plot-paths.js';
import { Traffic } from '../model/traffic.js';
import { LATENCIES_SHOWN, SECONDS_SHOWN } from '../model/traffic-stats.js';
import { showCount, showLatency } from '../model/units.js';
import { byId, setText } from './dom.js';

const NO_TRAFFIC = new Traffic();

/** Draws bars against the right edge. The scale reaches at least `leastTop`, so that small values have short bars. */
function plot(id: string, values: readonly number[], slots: number, leastTop: number, label: string): void {
  const top = Math.max(leastTop, ...values);
  const step = BOX / slots;
  const bars = values.map((value, at) => {
    const left = (slots - values.length + at) * step;
    const height = Math.max((value / top) * BOX, 4);
    return value ? `M${left.toFixed(1)} ${BOX}v-${height.toFixed(1)}h${(step * 0.7).toFixed(1)}V${BOX}z` : '';
  });
  byId(`${id}-bars`).setAttribute('d', bars.join(''));
  setText(byId(`${id}-title`), label);
}

export function renderStats({ counts, stats }: Traffic = NO_TRAFFIC): void {
  for (const name of ['calls', 'messages', 'errors'] as const) setText(byId(`count-${name}`), showCount(counts[name]));
  byId('count-errors').classList.toggle('bad', counts.errors > 0);

  const rates = stats.rates(Date.now());
  setText(byId('rate'), showCount(rates.at(-1) ?? 0));
  plot('rate', rates, SECONDS_SHOWN, 4, `Frames in each of the last 60 seconds; the most is ${Math.max(...rates)}`);

  const { latencies, medianLatency } = stats;
  const slowest = latencies.length ? `; the slowest took ${showLatency(Math.max(...latencies))}` : '';
  setText(byId('latency'), medianLatency === undefined ? '–' : showLatency(medianLatency));
  plot('latency', latencies, LATENCIES_SHOWN, 5, `The latency of the latest requests${slowest}`);
}
