import type { IdReplacer, IdScheme, OwedReplies } from '../model/replies.js';
import { LinkedList } from '../util/linked-list.js';
import type { Call } from './call.js';
import type { Matcher } from './matcher.js';

/** Past this many ids whose replies never came, the socket is replaced. */
export const MAX_RESERVED_IDS = 1024;
const MAX_TRIES = 65_536;

/**
 * A frame answers the call with its id. A timed-out call keeps its id, so that its late reply matches no other call.
 */
export class IdMatcher implements Matcher {
  readonly inFlight = new LinkedList<Call>();
  readonly #byKey = new Map<string, Call>();
  readonly #ids: IdScheme;
  readonly #replacer: IdReplacer | undefined;
  /** What the socket before this one left unanswered. */
  readonly #owed: OwedReplies | undefined;
  #serial: number;
  /** The replacement id that the last `canWrite` chose, for `outgoing` to use. */
  #chosen: string | undefined;

  constructor(ids: IdScheme, replace: boolean, owed?: OwedReplies) {
    this.#owed = owed;
    this.#serial = owed?.serial ?? 1;
    this.#ids = ids;
    this.#replacer = replace ? ids.replacer : undefined;
  }

  get reserved(): number {
    return this.#byKey.size - this.inFlight.size;
  }

  canWrite(call: Call): 'ready' | 'blocked' | 'needs-new-socket' {
    if (this.reserved >= MAX_RESERVED_IDS) return 'needs-new-socket';
    if (!this.#replacer) {
      const holder = this.#byKey.get(call.key);
      if (!holder) return this.#isOwed(call.key) ? 'blocked' : 'ready';
      return holder.list ? 'blocked' : 'needs-new-socket';
    }
    this.#chosen = this.#choose(call, this.#replacer);
    if (this.#chosen !== undefined) return 'ready';
    return this.reserved ? 'needs-new-socket' : 'blocked';
  }

  outgoing(call: Call): Uint8Array {
    if (!this.#replacer || this.#chosen === undefined) return call.payload;
    call.key = this.#ids.key(this.#chosen);
    return this.#replacer.write(call.payload, this.#chosen);
  }

  add(call: Call): void {
    this.inFlight.push(call);
    this.#byKey.set(call.key, call);
  }

  find(frame: Uint8Array): Call | undefined {
    if (this.#ids.find) return this.#ids.find(frame, this.#byKey);
    const rawId = this.#ids.read(frame, 'reply');
    return rawId === undefined ? undefined : this.#byKey.get(this.#ids.key(rawId));
  }

  incoming(call: Call, frame: Uint8Array): Uint8Array {
    return this.#replacer ? this.#replacer.write(frame, call.rawId) : frame;
  }

  remove(call: Call): void {
    call.list?.remove(call);
    this.#byKey.delete(call.key);
  }

  expire(call: Call): boolean {
    call.list?.remove(call);
    return true;
  }

  noteOwed(owed: OwedReplies, _probes: number, now: number, settle: number): void {
    const ids = new Map(owed.ids);
    for (const [key, call] of this.#byKey) ids.set(key, (call.list ? now : call.replyBy) + settle);
    for (const [key, until] of ids) {
      if (until <= now) ids.delete(key);
      else owed.until = Math.max(owed.until, until);
    }
    // Setting `until` keeps `serial` for the next socket, so that even a reply later than `settle` matches no new id.
    if (this.#byKey.size) owed.until = Math.max(owed.until, now);
    owed.ids = ids;
    owed.serial = this.#serial;
  }

  /** `until` is 0 once the socket has settled. */
  #isOwed(key: string): boolean {
    return !!this.#owed?.until && !!this.#owed.ids?.has(key);
  }

  #isFree(key: string): boolean {
    return !this.#byKey.has(key) && !this.#isOwed(key);
  }

  /** Ids are used in rotation, so that each is reused as late as possible, in case its reply comes twice. */
  #choose({ rawId: own, payload, key }: Call, replacer: IdReplacer): string | undefined {
    let first: string | undefined;
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const rawId = replacer.generate(this.#serial++, own);
      if (rawId === first) break;
      first ??= rawId;
      if (this.#isFree(this.#ids.key(rawId)) && replacer.isUsable(rawId, payload)) return rawId;
    }
    return this.#isFree(key) ? own : undefined;
  }
}
