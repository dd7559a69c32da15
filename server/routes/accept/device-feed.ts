import { FramegateError } from '../../../shared/errors.js';
import type { Call } from '../../dispatch/call.js';
import type { CallHandler, Session } from '../../session/session.js';
import { jsonBytes } from '../../util/json.js';
import type { Joinable } from '../base/route.js';
import { type DeviceRegistry, THIS_NODE } from './device-registry.js';

/** Who reads the feed: other bridges (`nodes`), or pages of a route with `identify` (`named`) or without (`unnamed`). */
type Audience = 'nodes' | 'named' | 'unnamed';

/**
 * Tells pages which devices join and leave, or tells other bridges about this bridge's devices. A new page is also told
 * of devices that have left with frames still buffered. Without `identify`, a page has no other way to find such a
 * device, so it is listed as joined.
 */
export class DeviceFeed implements Joinable, CallHandler {
  readonly #registry: DeviceRegistry;
  readonly #audience: Audience;
  /** For each session, how many had joined before it. */
  readonly #sessions = new Map<Session, number>();
  /** For each device with held frames, how many sessions had joined when it left. */
  readonly #held = new Map<string, number>();
  #joins = 0;

  constructor(registry: DeviceRegistry, audience: Audience) {
    this.#registry = registry;
    this.#audience = audience;
    registry.on('change', (node, presence, event) => {
      if (audience === 'nodes') {
        if (node === THIS_NODE) this.#tell(presence);
        return;
      }
      this.#updateHeld(presence.device);
      if (event) this.#tell({ event, device: presence.device });
    });
  }

  join(session: Session): void {
    session.handler = this;
    session.onReady();
    this.#sessions.set(session, this.#joins++);
    const entries =
      this.#audience === 'nodes'
        ? this.#registry.devicesOn(THIS_NODE)
        : this.#registry.present().map((device) => ({ event: 'joined', device }));
    const event = this.#audience === 'named' ? 'held' : 'joined';
    for (const device of this.#held.keys()) session.onMessage(jsonBytes({ event, device, held: true }));
    for (const entry of entries) session.onMessage(jsonBytes(entry));
  }

  submit(call: Call<Session>): void {
    const message = 'this is the list of devices, which takes no calls; connect to /ROUTE/ID to reach one';
    call.fail(new FramegateError('BAD_PAYLOAD', message));
  }

  cancel(): void {}

  onBackpressure(): void {}

  leave(session: Session): void {
    this.#sessions.delete(session);
  }

  #updateHeld(device: string): void {
    const joinsBefore = this.#held.get(device);
    if (this.#registry.isHeld(device)) this.#held.set(device, joinsBefore ?? this.#joins);
    else if (this.#held.delete(device))
      this.#tell({ event: this.#audience === 'named' ? 'released' : 'left', device }, joinsBefore);
  }

  #tell(news: object, joinedSince = 0): void {
    if (!this.#sessions.size) return;
    const message = jsonBytes(news);
    for (const [session, serial] of this.#sessions) if (serial >= joinedSince) session.onMessage(message);
  }
}
