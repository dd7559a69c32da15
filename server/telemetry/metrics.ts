import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { RouteStats } from './route-stats.js';

const LATENCY_BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

type Series = Iterable<readonly [string, number]>;

/** Labels come from the config and from fixed lists, never from a peer, so their number is bounded. */
export class Metrics {
  readonly registry = new Registry();
  readonly latency: Histogram<'route'>;
  readonly refusals: Counter<'reason'>;
  readonly #routeStats: ReadonlyMap<string, RouteStats>;

  constructor(routeStats: ReadonlyMap<string, RouteStats>) {
    this.#routeStats = routeStats;
    const registers = [this.registry];
    this.#gauge('clients', 'Clients that are attached.', (route) => route.clients);
    this.#gauge('sockets', 'Open sockets to backends and devices.', (route) => route.sockets);
    this.#gauge('queue_depth', 'Calls that wait to be written.', (route) => route.waiting);
    this.#counter('frames', 'Frames relayed.', 'direction', (route) => [
      ['to_backend', route.framesToBackend],
      ['from_backend', route.framesFromBackend],
    ]);
    this.#counter('bytes', "Bytes on the backend's side, framing included.", 'direction', (route) => [
      ['to_backend', route.bytesToBackend],
      ['from_backend', route.bytesFromBackend],
    ]);
    this.#counter('errors', 'Errors given to clients.', 'code', (route) => route.errors);
    this.#counter('dropped_frames', 'Frames not relayed; junk is in bytes.', 'reason', (route) => route.drops);
    this.latency = new Histogram({
      name: 'framegate_reply_seconds',
      help: "From a request's write to the last frame of its reply.",
      labelNames: ['route'],
      buckets: LATENCY_BUCKETS,
      registers,
    });
    this.refusals = new Counter({
      name: 'framegate_refusals_total',
      help: 'Clients that were not let in.',
      labelNames: ['reason'],
      registers,
    });
  }

  /** Prometheus's text, without the series of the routes that `isVisible` rules out. */
  async render(isVisible: (route: string) => boolean): Promise<string> {
    const visible = new Registry();
    for (const metric of await this.registry.getMetricsAsJSON()) {
      const values = metric.values.filter(({ labels: { route } }) => route === undefined || isVisible(String(route)));
      // To print a metric, a registry needs only its name and `get`.
      visible.registerMetric({ name: metric.name, get: async () => ({ ...metric, values }) } as unknown as Gauge);
    }
    return visible.metrics();
  }

  #gauge(name: string, help: string, read: (route: RouteStats) => number): void {
    const gauge: Gauge = new Gauge({
      name: `framegate_${name}`,
      help,
      labelNames: ['route'],
      registers: [this.registry],
      collect: () => {
        gauge.reset();
        for (const [route, stats] of this.#routeStats) gauge.set({ route }, read(stats));
      },
    });
  }

  #counter(name: string, help: string, label: string, read: (route: RouteStats) => Series): void {
    const counter: Counter = new Counter({
      name: `framegate_${name}_total`,
      help,
      labelNames: ['route', label],
      registers: [this.registry],
      collect: () => {
        counter.reset();
        for (const [route, stats] of this.#routeStats) {
          for (const [value, total] of read(stats)) counter.inc({ route, [label]: value }, total);
        }
      },
    });
  }
}
