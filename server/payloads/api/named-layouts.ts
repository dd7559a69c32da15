import type { NamedShape } from '../../../shared/http/api-description.js';
import { Misfit } from '../../../shared/layout/codecs/reader.js';
import type { Fields } from '../../../shared/layout/codecs/shape.js';
import type { CompiledLayout } from '../../../shared/layout/compiled-layout.js';

export interface Reading<Result extends Fields | Misfit> {
  readonly name: string;
  readonly result: Result;
}

/** A route's `events`, or its `errors`. The first that fits wins. */
export class NamedLayouts {
  readonly #entries: readonly (readonly [name: string, CompiledLayout])[];

  constructor(entries: readonly (readonly [name: string, CompiledLayout])[]) {
    this.#entries = entries;
  }

  get shapes(): NamedShape[] {
    return this.#entries.map(([name, { shape }]) => ({ name, shape }));
  }

  get layouts(): CompiledLayout[] {
    return this.#entries.map(([, layout]) => layout);
  }

  checkMember(name: string, value: unknown): void {
    for (const [, layout] of this.#entries) layout.checkMember(name, value);
  }

  find(frame: Uint8Array): Reading<Fields> | undefined {
    for (const [name, layout] of this.#entries) {
      const result = layout.read(frame);
      if (!(result instanceof Misfit)) return { name, result };
    }
    return undefined;
  }

  /** Why a frame fits none of the layouts. The layout that read furthest comes first. */
  misfits(frame: Uint8Array): Reading<Misfit>[] {
    return this.#entries
      .flatMap(([name, layout]) => {
        const result = layout.read(frame);
        return result instanceof Misfit ? [{ name, result }] : [];
      })
      .sort((a, b) => b.result.offset - a.result.offset);
  }
}
