import type { Decoder } from './types.js';

/** A decoder that takes its input through `methods`, and whose state is that of `inner`. */
export function wrapDecoder(inner: Decoder, methods: Pick<Decoder, 'push' | 'pushSome' | 'end' | 'silence'>): Decoder {
  return {
    ...methods,
    get inFrame() {
      return inner.inFrame;
    },
    get skipped() {
      return inner.skipped;
    },
    get heldBytes() {
      return inner.heldBytes;
    },
  };
}
