import type { FramegateError } from '../errors.js';
import { QUOTED_BYTES, quoteBytes, SensitiveError } from '../sensitive.js';
import { LATIN1 } from './codecs/charset.js';
import type { LayoutRules, RecordCodec } from './codecs/codec.js';
import { type Misfit, Reader } from './codecs/reader.js';
import type { Fields, RecordShape } from './codecs/shape.js';
import { Refusal, Writer } from './codecs/writer.js';
import { compileField, compileLayout } from './compile.js';

/** So that a few small values cannot ask for more padding than an engine can allocate. */
const MAX_PAYLOAD_BYTES = 2 ** 30;

const SPARE_BYTES = 4096;
/** Payloads are put together here, since new memory costs more than writing a small one does. */
let spareMemory: Uint8Array | undefined;

const NO_RULES: LayoutRules = { charset: LATIN1, reservedNames: [], isDelimited: false, delimiters: [], forbidden: [] };

export interface LayoutSettings extends Partial<LayoutRules> {
  /** Supplies the memory for written payloads, which need not be zeroed. */
  readonly allocate?: (size: number) => Uint8Array;
  /** The largest payload that is written. */
  readonly maxFrameSize?: number;
  /** About how much JSON the arrays of one payload may come to. */
  readonly maxJsonSize?: number;
}

/** A layout for a whole payload. The constructor's errors have the path of the part at fault. */
export class CompiledLayout {
  readonly shape: RecordShape;
  /** Set if every payload has the same size. */
  readonly size: number | undefined;
  readonly #codec: RecordCodec;
  readonly #settings: LayoutSettings;

  constructor(spec: unknown, settings: LayoutSettings = {}) {
    const context = { ...NO_RULES, ...settings, marks: [], hasLines: false, compileLayout, compileField };
    this.#codec = compileLayout(spec, context);
    this.#settings = settings;
    this.shape = this.#codec.shape;
    this.size = this.#codec.sizing === 'fixed' ? this.#codec.minSize : undefined;
  }

  get hasFields(): boolean {
    return this.shape.variants.some((members) => members.length > 0);
  }

  read(payload: Uint8Array): Fields | Misfit {
    const reader = new Reader(payload, 0, payload.length, this.#settings.maxJsonSize);
    return reader.readUpTo(payload.length, this.#codec.read) ?? (reader.misfit as Misfit);
  }

  /** Throws `BAD_PAYLOAD` if the layout has a field of that name which cannot hold this value. */
  checkMember(name: string, value: unknown): void {
    try {
      this.#codec.checkMember(name, value);
    } catch (thrown) {
      throw asError(thrown);
    }
  }

  /** Throws `BAD_PAYLOAD` or `FRAME_TOO_LARGE`. */
  write(value: unknown): Uint8Array {
    const { maxFrameSize = MAX_PAYLOAD_BYTES, allocate } = this.#settings;
    // A getter in the value could write another payload meanwhile, and that write must not use this memory too.
    const memory = spareMemory ?? new Uint8Array(SPARE_BYTES);
    spareMemory = undefined;
    try {
      const writer = new Writer(memory, maxFrameSize);
      this.#codec.write(writer, value);
      if (!allocate) return writer.bytes.slice(0, writer.length);
      const payload = allocate(writer.length);
      payload.set(writer.bytes.subarray(0, writer.length));
      return payload;
    } catch (thrown) {
      throw asError(thrown);
    } finally {
      spareMemory = memory;
    }
  }
}

function asError(thrown: unknown): unknown {
  if (!(thrown instanceof Refusal)) return thrown;
  const { code, path, reason, quotesCaller } = thrown;
  const message = `${path ? `the field "${path}"` : 'the value'} ${reason}`;
  return new SensitiveError(code, message, quotesCaller ? `a field ${reason}` : message, 'not-sent');
}

/** `message` is followed by the bytes at fault, for those who may see them. */
export function misfitError(message: string, payload: Uint8Array, offset: number): FramegateError {
  const isLate = payload.length > QUOTED_BYTES && offset > 0 && offset < payload.length;
  const quoted = isLate ? `from there it is ${quoteBytes(payload.subarray(offset))}` : `it is ${quoteBytes(payload)}`;
  return new SensitiveError('BAD_FRAME', payload.length ? `${message}; ${quoted}` : message, message);
}
