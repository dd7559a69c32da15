// The bridge's figures as Prometheus metrics. They are counted in plain fields, and only put into this form for a scrape.
// Labels come from the config and from fixed lists, never from a peer, so their number is bounded.

import type { Metric as LibraryMetric } from 'prom-client';
import packages from '../util/packages.cjs';
import type { RouteStats } from './route-stats.js';

interface Sample {
  /** Set where it is not the metric's own name, as in a histogram. */
  readonly metricName?: string;
  readonly labels: Readonly<Record<string, string | number>>;
  readonly value: number;
}

interface Metric {
  readonly name: string;
  readonly type: 'gauge' | 'counter' | 'histogram';
  readonly help: string;
  readonly values: readonly Sample[];
}

type Totals = Iterable<readonly [string, number]>;

const LATENCY = 'framegate_reply_seconds';

function latencySamples({ name: route, latency: { bounds, counts, sum } }: RouteStats): Sample[] {
  let count = 0;
  const buckets = counts.map((inBucket, index) => {
    count += inBucket;
    return { metricName: `${LATENCY}_bucket`, labels: { le: bounds[index] ?? '+Inf', route }, value: count };
  });
  if (!count) return [];
  return [
    ...buckets,
    { metricName: `${LATENCY}_sum`, labels: { route }, value: sum },
    { metricName: `${LATENCY}_count`, labels: { route }, value: count },
  ];
}

function collect(routes: readonly RouteStats[], refusals: Totals): Metric[] {
  const gauge = (name: string, help: string, read: (route: RouteStats) => number): Metric => ({
    name: `framegate_${name}`,
    type: 'gauge',
    help,
    values: routes.map((route) => ({ labels: { route: route.name }, value: read(route) })),
  });
  const counter = (name: string, help: string, label: string, read: (route: RouteStats) => Totals): Metric => ({
    name: `framegate_${name}_total`,
    type: 'counter',
    help,
    values: routes.flatMap((route) =>
      [...read(route)].map(([kind, value]) => ({ labels: { route: route.name, [label]: kind }, value })),
    ),
  });
  return [
    gauge('clients', 'Clients that are attached.', (route) => route.clients),
    gauge('sockets', 'Open sockets to backends and devices.', (route) => route.sockets),
    gauge('queue_depth', 'Calls that wait to be written.', (route) => route.waiting),
    counter('frames', 'Frames relayed.', 'direction', (route) => [
      ['to_backend', route.framesToBackend],
      ['from_backend', route.framesFromBackend],
    ]),
    counter('bytes', "Bytes on the backend's side, framing included.", 'direction', (route) => [
      ['to_backend', route.bytesToBackend],
      ['from_backend', route.bytesFromBackend],
    ]),
    counter(
      'errors',
      'Errors given to clients, failed answers and polls, and refused devices.',
      'code',
      (route) => route.errors,
    ),
    counter('dropped_frames', 'Frames not relayed; junk and unread are in bytes.', 'reason', (route) => route.drops),
    {
      name: LATENCY,
      type: 'histogram',
      help: "From a request's write to the last frame of its reply.",
      values: routes.flatMap(latencySamples),
    },
    {
      name: 'framegate_refusals_total',
      type: 'counter',
      help: 'Clients that were not admitted.',
      values: [...refusals].map(([reason, value]) => ({ labels: { reason }, value })),
    },
  ];
}

export async function renderMetrics(
  routes: readonly RouteStats[],
  refusals: Totals,
): Promise<{ type: string; text: string }> {
  const registry = new (packages.promClient().Registry)();
  for (const metric of collect(routes, refusals)) {
    // To print a metric, a registry needs only its name and `get`.
    registry.registerMetric({ name: metric.name, get: async () => metric } as unknown as LibraryMetric);
  }
  return { type: registry.contentType, text: await registry.metrics() };
}
