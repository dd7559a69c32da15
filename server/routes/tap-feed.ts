import { FramegateError } from '../../shared/errors.js';
import type { TapEvent } from '../../shared/tap.js';
import type { Call } from '../dispatch/call.js';
import type { ClientInfo } from '../model/connections.js';
import type { RouteConfig } from '../model/route.js';
import type { CallHandler, Session } from '../session/session.js';
import { RouteTap, type Watcher } from '../telemetry/route-tap.js';
import { jsonBytes } from '../util/json.js';
import type { Joinable, RouteContext, RouteParams } from './base/route.js';

/** How often missed frames are reported to a watcher that keeps up, and misses them only through the tap's rate limit. */
const REPORT_MISSED_MS = 250;

export interface RemoteTap {
  /** Resolves once every other bridge has answered, or has failed to. */
  readonly started: Promise<unknown>;
  close(): void;
}

/** The cluster, as a tap needs it. */
export interface ClusterTaps {
  watch(route: string, device: string | undefined, client: ClientInfo, onEvent: (event: TapEvent) => void): RemoteTap;
}

/** The route's config for a watcher's session. A slow watcher misses frames, and is never closed for being slow. */
export function asWatched(config: RouteConfig): RouteConfig {
  return { ...config, connection: 'dedicated', text: true, timeouts: { ...config.timeouts, stall: Infinity } };
}

/** Gives one watcher the events of a route, from this bridge and from the others of its cluster. */
export class TapFeed implements Joinable, CallHandler, Watcher {
  readonly device: string | undefined;
  readonly #context: RouteContext;
  readonly #cluster: ClusterTaps | undefined;
  #session: Session | undefined;
  #remote: RemoteTap | undefined;
  /** Notices from other bridges that came before the `start` event was sent. Undefined after that. */
  #notices: TapEvent[] | undefined = [];
  #missed: { frames: number; others: number; readonly cancelReport: () => void } | undefined;

  constructor(context: RouteContext, { device, forwarded }: RouteParams, cluster: ClusterTaps | undefined) {
    this.device = device;
    this.#context = context;
    this.#cluster = forwarded ? undefined : cluster;
  }

  get congested(): boolean {
    return this.#session?.congested ?? true;
  }

  join(session: Session): void {
    session.handler = this;
    this.#session = session;
    const { name } = this.#context.config;
    this.#remote = this.#cluster?.watch(name, this.device, session.client, (event) => this.#onRemoteEvent(event));
    if (this.#remote) this.#remote.started.then(() => this.#start(session));
    else this.#start(session);
  }

  send(json: Uint8Array): void {
    this.#reportMissed();
    this.#session?.onMessage(json);
  }

  miss(isFrame: boolean): void {
    this.#countMissed(isFrame ? 1 : 0, isFrame ? 0 : 1);
  }

  submit(call: Call<Session>): void {
    call.fail(new FramegateError('BAD_PAYLOAD', 'a tap only watches; connect without ?tap to make calls'));
  }

  cancel(): void {}

  onBackpressure(): void {
    this.#reportMissed();
  }

  leave(): void {
    const { stats } = this.#context;
    this.#missed?.cancelReport();
    this.#remote?.close();
    stats.tap?.watchers.delete(this);
    if (!stats.tap?.watchers.size) stats.tap = undefined;
  }

  #start(session: Session): void {
    if (session.closed) return;
    const { config, stats, clock } = this.#context;
    stats.tap ??= new RouteTap(clock);
    stats.tap.watchers.add(this);
    session.onReady();
    const { name: route, datagrams, recording } = config;
    this.#tell({ type: 'start', time: new Date().toISOString(), route, datagrams, mock: !!recording });
    for (const notice of this.#notices ?? []) this.#tell(notice);
    this.#notices = undefined;
  }

  #onRemoteEvent(event: TapEvent): void {
    if (this.#notices) {
      if (event.type === 'notice') this.#notices.push(event);
    } else if (event.type === 'missed') this.#countMissed(event.frames, event.others);
    else if (this.congested) this.miss(event.type === 'frame');
    else this.send(jsonBytes(event));
  }

  #countMissed(frames: number, others: number): void {
    this.#missed ??= {
      frames: 0,
      others: 0,
      cancelReport: this.#context.clock.after(REPORT_MISSED_MS, () => this.#reportMissed()),
    };
    this.#missed.frames += frames;
    this.#missed.others += others;
  }

  #reportMissed(): void {
    const missed = this.#missed;
    if (!missed || this.congested) return;
    this.#missed = undefined;
    missed.cancelReport();
    this.#tell({ type: 'missed', time: new Date().toISOString(), frames: missed.frames, others: missed.others });
  }

  #tell(event: TapEvent): void {
    this.#session?.onMessage(jsonBytes(event));
  }
}
