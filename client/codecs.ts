import { FramegateError, messageOf } from '../shared/errors.js';
import type { Bytes, Codec, ConnectOptions } from './types.js';

export type AnyOptions = ConnectOptions<unknown, unknown> & {
  codec?: 'bytes' | 'text' | 'json' | Codec<unknown, unknown>;
};

const encoder = new TextEncoder();
const strictDecoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

const unchanged = (value: unknown): Bytes => value as Bytes;
export const toText = (payload: Uint8Array): string => strictDecoder.decode(payload);

const CODECS: Record<string, Codec<unknown, unknown>> = {
  bytes: { encode: unchanged, decode: unchanged },
  text: { encode: unchanged, decode: toText },
  json: { encode: JSON.stringify, decode: (payload) => JSON.parse(toText(payload)) },
};

/** Always a copy, because a call may wait while its caller reuses the buffer. */
export function toBytes(value: Bytes): Uint8Array {
  if (typeof value === 'string') {
    // TextEncoder would silently replace a lone surrogate with U+FFFD.
    if (/\p{Cs}/u.test(value)) throw new Error('it holds a lone surrogate');
    return encoder.encode(value);
  }
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength).slice();
  if (value?.byteLength >= 0) return new Uint8Array(value).slice();
  throw new Error('it is not a string or bytes; see the codec option');
}

export interface CheckedCodec {
  encode(value: unknown): Uint8Array;
  decode(payload: Uint8Array): unknown;
}

/** The chosen codec, with its failures turned into `FramegateError`s. */
export function resolveCodec(choice: AnyOptions['codec'] = 'bytes'): CheckedCodec {
  const codec = typeof choice === 'string' ? CODECS[choice] : choice;
  if (!codec?.decode) {
    throw new FramegateError('BAD_CONFIG', 'codec must be bytes, text, json or { encode, decode }', 'not-sent');
  }
  return {
    encode(value) {
      try {
        return toBytes(codec.encode(value));
      } catch (error) {
        throw new FramegateError('BAD_PAYLOAD', `cannot encode the payload: ${messageOf(error)}`, 'not-sent');
      }
    },
    decode(payload) {
      try {
        // A copy, so that `.buffer` holds this frame and not its neighbours.
        return codec.decode(payload.slice());
      } catch (error) {
        throw new FramegateError('BAD_FRAME', `cannot decode a frame: ${messageOf(error)}`);
      }
    },
  };
}
