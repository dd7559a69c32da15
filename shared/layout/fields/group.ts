import { under } from '../../options/errors.js';
import { defineType } from '../codecs/codec.js';
import { EXTENT_OPTIONS, withExtent } from '../codecs/extent.js';

export const group = defineType({
  about: 'an object with fields of its own',
  holdsFields: 'named',
  options: { fields: { kind: 'layout', required: true, about: 'its layout' }, ...EXTENT_OPTIONS },
  build(options, context) {
    const record = under(['fields'], () => context.compileLayout(options.fields, { ...context, reservedNames: [] }));
    return withExtent(record, options, context);
  },
});
