// What a mock says, and to what. It knows nothing of sockets or timers.

import { latin1 } from '../../shared/bytes.js';
import { FramegateError } from '../../shared/errors.js';
import { errorShowing } from '../../shared/framing/framing-errors.js';
import type { FramePredicate } from '../model/replies.js';
import type { IdEditor } from './id-editor.js';

export interface RecordedRequest {
  readonly request: Uint8Array;
  /** Empty if it is never answered. */
  readonly reply: readonly Uint8Array[];
  readonly delay: number;
}

export interface RecordedMessage {
  readonly message: Uint8Array;
  readonly delay: number;
  /** It is sent in the first round alone, as a greeting is. */
  readonly once: boolean;
}

export interface PlaybackRules {
  /** For errors. */
  readonly file: string;
  readonly ids: IdEditor | undefined;
  readonly unsolicited: FramePredicate | undefined;
  /** Takes out of a request what differs from client to client. */
  readonly anonymize: ((payload: Uint8Array) => Uint8Array) | undefined;
}

/** How often each request has been made. */
export type Rotation = Map<readonly RecordedRequest[], number>;

export interface PlayedReply {
  readonly delay: number;
  /** Each gives one payload of the reply, and may throw. */
  readonly reply: readonly (() => Uint8Array)[];
}

function addTo(index: Map<string, RecordedRequest[]>, key: string, entry: RecordedRequest): void {
  const entries = index.get(key) ?? [];
  entries.push(entry);
  index.set(key, entries);
}

export class Playback {
  readonly #rules: PlaybackRules;
  readonly #byKey = new Map<string, RecordedRequest[]>();
  /** The requests exactly as recorded, ids included. It is filled only if an id may have a meaning, and is tried first. */
  readonly #byPayload = new Map<string, RecordedRequest[]>();
  /** Every request is looked up as if it had this id, which is the first that was recorded. */
  #commonId: unknown;

  constructor(rules: PlaybackRules) {
    this.#rules = rules;
  }

  add(entry: RecordedRequest): void {
    const id = this.#rules.ids?.read(entry.request, 'request');
    this.#commonId ??= id;
    addTo(this.#byKey, this.#keyOf(entry.request, id), entry);
    if (this.#rules.ids?.mayHaveMeaning) addTo(this.#byPayload, latin1(entry.request), entry);
  }

  /** Undefined if the request is not recorded. Each call of the result gives the request's next reply in the rotation. */
  find(request: Uint8Array): ((rotation: Rotation) => PlayedReply) | undefined {
    const id = this.#rules.ids?.read(request, 'request');
    const exact = this.#byPayload.size ? this.#byPayload.get(latin1(request)) : undefined;
    const entries = exact ?? this.#byKey.get(this.#keyOf(request, id));
    if (!entries) return undefined;
    return (rotation) => {
      const count = rotation.get(entries) ?? 0;
      rotation.set(entries, count + 1);
      const { reply, delay } = entries[count % entries.length] as RecordedRequest;
      return { delay, reply: reply.map((payload) => () => this.#withId(payload, id)) };
    };
  }

  notRecorded(request: Uint8Array): FramegateError {
    const cause = `the request is not recorded in ${this.#rules.file}; add it there, or record it with framegate tap --save`;
    return errorShowing('BAD_PAYLOAD', cause, request);
  }

  #keyOf(request: Uint8Array, id: unknown): string {
    const { ids, anonymize } = this.#rules;
    const hasIds = id !== undefined && this.#commonId !== undefined;
    const common = (hasIds ? ids?.write(request, 'request', this.#commonId) : undefined) ?? request;
    return latin1(anonymize?.(common) ?? common);
  }

  #withId(payload: Uint8Array, id: unknown): Uint8Array {
    const { ids, unsolicited, file } = this.#rules;
    if (!ids || id === undefined || unsolicited?.(payload) || ids.read(payload, 'reply') === undefined) return payload;
    const edited = ids.write(payload, 'reply', id);
    if (edited) return edited;
    throw new FramegateError('BAD_FRAME', `the request's id cannot be written into its reply from ${file}`);
  }
}
