import { FramegateError } from '../../../shared/errors.js';
import type { Call } from '../../dispatch/call.js';
import type { CallHandler, Session } from '../../session/session.js';
import type { Joinable } from '../base/route.js';
import { type DeviceRegistry, THIS_NODE } from './device-registry.js';

function json(value: object): Uint8Array {
  return Buffer.from(JSON.stringify(value));
}

/** Tells pages which devices come and go, or with `forNodes`, tells other bridges of this one's. */
export class DeviceFeed implements Joinable, CallHandler {
  readonly #registry: DeviceRegistry;
  readonly #forNodes: boolean;
  readonly #sessions = new Set<Session>();

  constructor(registry: DeviceRegistry, forNodes: boolean) {
    this.#registry = registry;
    this.#forNodes = forNodes;
    registry.on('change', (node, presence, event) => {
      if (!this.#sessions.size || (forNodes ? node !== THIS_NODE : !event)) return;
      const message = json(forNodes ? presence : { event, device: presence.device });
      for (const session of this.#sessions) session.onMessage(message);
    });
  }

  join(session: Session): void {
    session.handler = this;
    session.onReady();
    this.#sessions.add(session);
    const entries = this.#forNodes
      ? this.#registry.devicesOn(THIS_NODE)
      : this.#registry.present().map((device) => ({ event: 'joined', device }));
    for (const entry of entries) session.onMessage(json(entry));
  }

  submit(call: Call<Session>): void {
    const message = 'this is the list of devices, which takes nothing; connect to /ROUTE/ID to reach one';
    call.fail(new FramegateError('BAD_PAYLOAD', message));
  }

  cancel(): void {}

  onBackpressure(): void {}

  leave(session: Session): void {
    this.#sessions.delete(session);
  }
}
