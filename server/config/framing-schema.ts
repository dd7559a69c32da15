import { z } from 'zod';
import { isCustomFraming } from '../../shared/framing/create.js';
import { FRAMINGS, findFraming } from '../../shared/framing/framing-table.js';
import type { OptionRule, OptionRules } from '../../shared/framing/options.js';
import type { FramingSpec } from '../../shared/framing/spec.js';
import { isObject } from '../../shared/objects.js';
import { suggest } from '../../shared/suggest.js';
import { adviceOnFramingKey, CHECKSUM_ADVICE } from './advice.js';
import { checksumSchema } from './checksum-schema.js';
import type { Path } from './config-error.js';
import * as value from './values.js';

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** A framing, or the options to change in a preset's. */
export type FramingOption = FramingSpec | { readonly type?: undefined; readonly [option: string]: unknown };

/** A framing may hold others, so its schema refers to itself. */
const ONE_WAY: JsonSchema = { $ref: '#/properties/routes/additionalProperties/properties/framing/definitions/oneWay' };

function describeRule(rule: OptionRule): JsonSchema {
  const description = rule.about;
  if (rule.kind === 'integer') return { description, type: 'integer', minimum: rule.min, maximum: rule.max };
  if (rule.kind === 'choice') return { description, enum: [...rule.values] };
  if (rule.kind === 'framing') return { description, anyOf: [ONE_WAY] };
  if (rule.kind === 'list') {
    const required = Object.keys(rule.of).filter((key) => rule.of[key]?.required);
    return { description, type: 'array', items: { ...describeOptions(rule.of), required }, minItems: 1 };
  }
  if (rule.kind === 'bytes-list' || rule.kind === 'pattern') {
    return { description, anyOf: [{ type: 'string' }, { type: 'array', items: { type: 'string' } }] };
  }
  return { description, type: rule.kind === 'bytes' ? 'string' : 'boolean' };
}

function describeOptions(rules: OptionRules, more?: Record<string, JsonSchema>): JsonSchema {
  const properties = Object.entries(rules).map(([key, rule]) => [key, describeRule(rule)]);
  return { type: 'object', properties: { ...more, ...Object.fromEntries(properties) }, additionalProperties: false };
}

function describeFramings(): JsonSchema[] {
  const objects = Object.entries(FRAMINGS).map(([name, { about, options }]) => ({
    description: about,
    ...describeOptions(options, { type: { const: name } }),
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
  checksum: checksumSchema.optional().describe('Checked and removed on the way in, and inserted on the way out.'),
  maxFrameSize: value.size.prefault('1MiB').describe('The largest payload, in both directions.'),
};
