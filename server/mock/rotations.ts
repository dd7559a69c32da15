import type { ClientInfo } from '../model/connections.js';
import type { Rotation } from './playback.js';

const MAX_REMEMBERED_CLIENTS = 1024;

/** Gives each new socket of a route its rotation, which decides which recorded reply a repeated request gets next. */
export class Rotations {
  readonly #isDedicated: boolean;
  readonly #common: Rotation = new Map();
  /** The longest unused first. */
  readonly #byInstance = new Map<string, Rotation>();

  constructor(isDedicated: boolean) {
    this.#isDedicated = isDedicated;
  }

  /**
   * A client with a lasting socket of its own hears the recording from its start, whatever others have asked. It keeps its
   * place when it dials again, or it would never get past a request that times out.
   */
  of(client: ClientInfo | undefined): Rotation {
    if (!this.#isDedicated || !client || client.oneCall) return this.#common;
    const { instance } = client;
    if (instance === undefined) return new Map();
    const rotation: Rotation = this.#byInstance.get(instance) ?? new Map();
    this.#byInstance.delete(instance);
    this.#byInstance.set(instance, rotation);
    const [oldest = ''] = this.#byInstance.keys();
    if (this.#byInstance.size > MAX_REMEMBERED_CLIENTS) this.#byInstance.delete(oldest);
    return rotation;
  }
}
