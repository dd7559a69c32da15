import { builtInCharset } from './codecs/charset.js';
import { type CreateLayout, layoutFactory } from './create.js';

export { type ErrorCode, FramegateError } from '../errors.js';
export type { CreateLayout, Layout, LayoutOptions } from './create.js';
export type { FieldSpec, LayoutSpec, TypedField } from './spec.js';

/** Compiles a template, a list of fields or a `oneOf`, to read and write payloads by. */
export const createLayout: CreateLayout = layoutFactory(builtInCharset);
