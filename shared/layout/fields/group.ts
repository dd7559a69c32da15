import { under } from '../../options/errors.js';
import { defineType } from '../codecs/codec.js';
import { EXTENT_OPTIONS, withExtent } from '../codecs/extent.js';

export const group = defineType({
  about: 'an object with fields of its own',
  holdsFields: 'named',
  options: { fields: { kind: 'layout', required: true, about: 'its layout' }, ...EXTENT_OPTIONS },
  build(options, context) {
    // `count` and `separator` belong to every type, so they are not in this type's own `options`.
    const findsEnd = 'count' in options && !['separator', ...Object.keys(EXTENT_OPTIONS)].some((key) => key in options);
    const inner = { ...context, reservedNames: [] };
    const record = under(['fields'], () => context.compileLayout(options.fields, inner, findsEnd));
    return withExtent(record, options, context);
  },
});
