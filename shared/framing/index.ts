export { type ErrorCode, FramegateError, type Outcome } from '../errors.js';
export { createFraming } from './create.js';
export type {
  Bytes,
  DelimiterSpec,
  FramingName,
  FramingObject,
  FramingSpec,
  LengthSpec,
  OneWaySpec,
  TextLengthSpec,
} from './spec.js';
export type { Decoder, FrameHandler, Framing, FramingOptions, FramingTraits, PayloadContent, Prefix } from './types.js';
