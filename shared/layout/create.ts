import { isBytes } from '../bytes.js';
import { FramegateError } from '../errors.js';
import { NestedOptionError, withOptionPath } from '../options/errors.js';
import { LATIN1, type LayoutCharset } from './codecs/charset.js';
import { Misfit } from './codecs/reader.js';
import { CompiledLayout, misfitError } from './compiled-layout.js';
import type { LayoutSpec } from './spec.js';

export interface LayoutOptions {
  /** The encoding of its text, literals included. Latin-1 unless set. */
  readonly charset?: string;
}

/** One description that both reads and writes. It is a valid `codec` for the SDK. */
export interface Layout<Value = Record<string, unknown>> {
  /** Throws `BAD_PAYLOAD` for a value that does not fit, and names the field. */
  encode(value: Value): Uint8Array;
  /** Throws `BAD_FRAME` for bytes that do not fit or are left over, and names the field and the offset. */
  decode(payload: Uint8Array): Value;
}

/** Throws `BAD_CONFIG` for a layout that cannot work. */
export type CreateLayout = <Value = Record<string, unknown>>(
  layout: LayoutSpec,
  options?: LayoutOptions,
) => Layout<Value>;

function compile(spec: LayoutSpec, charset: LayoutCharset): CompiledLayout {
  try {
    return new CompiledLayout(spec, { charset });
  } catch (error) {
    const { path, reason } = withOptionPath([], error);
    throw new NestedOptionError(path, reason, 'layout');
  }
}

/** `findCharset` is a parameter because Node has more charsets than a page does. */
export function layoutFactory(findCharset: (name: string) => LayoutCharset): CreateLayout {
  return <Value>(spec: LayoutSpec, options?: LayoutOptions): Layout<Value> => {
    const layout = compile(spec, options?.charset === undefined ? LATIN1 : findCharset(String(options.charset)));
    return {
      encode: (value) => layout.write(value),
      decode(payload) {
        if (!isBytes(payload)) throw new FramegateError('BAD_FRAME', 'the payload must be a Uint8Array');
        const value = layout.read(payload);
        if (value instanceof Misfit) throw misfitError(value.message, payload, value.offset);
        return value as Value;
      },
    };
  };
}
