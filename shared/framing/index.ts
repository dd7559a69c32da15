export { type ErrorCode, FramegateError, type Outcome } from '../errors.js';
export { createFraming } from './create.js';
export type * from './spec.js';
export type * from './types.js';
