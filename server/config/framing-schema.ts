import * as z from 'zod';
import { isCustomFraming } from '../../shared/framing/create.js';
import { FRAMINGS, findFraming } from '../../shared/framing/framing-table.js';
import type { FramingSpec } from '../../shared/framing/spec.js';
import { isObject } from '../../shared/objects.js';
import type { OptionRules } from '../../shared/options/rules.js';
import { suggest } from '../../shared/suggest.js';
import { adviceOnFramingKey, CHECKSUM_ADVICE } from './advice.js';
import { checksumSchema } from './checksum-schema.js';
import type { Path } from './config-error.js';
import type { JsonSchema } from './rule-schemas.js';
import { describeOptions } from './rule-schemas.js';
import * as value from './values.js';

/** A framing, or the options to change in a preset's. */
export type FramingOption = FramingSpec | { readonly type?: undefined; readonly [option: string]: unknown };

/** A framing may hold others, so its schema refers to itself. */
const ONE_WAY: JsonSchema = { $ref: '#/properties/routes/additionalProperties/properties/framing/definitions/oneWay' };

function describeFramings(): JsonSchema[] {
  const objects = Object.entries(FRAMINGS).map(([name, { about, options }]) => ({
    description: about,
    ...describeOptions(options, ONE_WAY, { type: { const: name } }),
  }));
  return [{ type: 'string', enum: Object.keys(FRAMINGS) }, ...objects];
}

/** `createFraming` checks the rest. Unknown keys are found here, where each can be given its own path. */
function checkKeys(spec: unknown, path: Path, context: z.RefinementCtx): void {
  if (typeof spec === 'string' && /^(\p{Cc}|\\|hex:)/u.test(spec)) {
    const message = "takes a name such as crlf; for other bytes, write { type: delimiter, end: '\\r' }";
    context.addIssue({ code: 'custom', path: [...path], message });
  }
  if (!isObject(spec) || isCustomFraming(spec)) return;
  for (const direction of ['send', 'receive']) checkKeys(spec[direction], [...path, direction], context);
  const options = findFraming(String(spec.type))?.options;
  const { type: _type, ...given } = spec;
  if (options) checkOptionKeys(options, given, path, context);
}

function checkOptionKeys(rules: OptionRules, given: object, path: Path, context: z.RefinementCtx): void {
  for (const [key, member] of Object.entries(given)) {
    const rule = Object.hasOwn(rules, key) ? rules[key] : undefined;
    if (!rule) {
      const advice = adviceOnFramingKey(key, rules);
      const message = `unknown option${advice ? `; ${advice}` : suggest(key, Object.keys(rules))}`;
      context.addIssue({ code: 'custom', path: [...path, key], message });
    } else if (key === 'checksum' && member !== undefined && String(member).trim().toLowerCase() !== 'xor') {
      context.addIssue({
        code: 'custom',
        path: [...path, key],
        message: `can only be xor here; for another, ${CHECKSUM_ADVICE}`,
      });
    } else if (rule.kind === 'framing') checkKeys(member, [...path, key], context);
    else if (rule.kind === 'list' && Array.isArray(member)) {
      for (const [index, entry] of member.entries()) {
        if (isObject(entry)) checkOptionKeys(rule.of, entry, [...path, key, index], context);
      }
    }
  }
}

const pair: JsonSchema = {
  type: 'object',
  properties: { send: ONE_WAY, receive: ONE_WAY },
  required: ['send', 'receive'],
  additionalProperties: false,
};

const described = { anyOf: [...describeFramings(), pair], definitions: { oneWay: { anyOf: describeFramings() } } };

const framingSchema = z
  .unknown()
  .superRefine((spec, context) => checkKeys(spec, [], context))
  .meta(described) as z.ZodType<FramingSpec, FramingOption>;

export const framingOptions = {
  framing: framingSchema.optional().describe('How frames are marked on the wire. crlf unless set.'),
  checksum: checksumSchema
    .optional()
    .describe('A checksum that is added to frames for the backend, and checked and removed in frames from it.'),
  maxFrameSize: value.size.prefault('1MiB').describe('The largest payload, in both directions.'),
};
