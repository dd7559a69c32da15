// What Node gets for `framegate/layout`: the same engine, with every charset that a route can have.
import { type CreateLayout, layoutFactory } from '../shared/layout/create.js';
import { createCharset } from './payloads/charset.js';
import { layoutCharset } from './payloads/layout-charset.js';

export { FramegateError } from '../shared/errors.js';

export const createLayout: CreateLayout = layoutFactory((name) => layoutCharset(createCharset(name)));
