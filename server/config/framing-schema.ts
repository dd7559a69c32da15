import { z } from 'zod';
import { isCustomFraming } from '../../shared/framing/create.js';
import { FRAMINGS, findFraming } from '../../shared/framing/framing-table.js';
import type { OptionRule } from '../../shared/framing/options.js';
import type { FramingSpec } from '../../shared/framing/spec.js';
import { isObject } from '../../shared/objects.js';
import { suggest } from '../../shared/suggest.js';
import type { Path } from './config-error.js';
import * as value from './values.js';

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** A framing, or the options to change in a preset's. */
export type FramingOption = FramingSpec | { readonly type?: undefined; readonly [option: string]: unknown };

function describeRule(rule: OptionRule): JsonSchema {
  const description = rule.about;
  if (rule.kind === 'integer') return { description, type: 'integer', minimum: rule.min, maximum: rule.max };
  if (rule.kind === 'choice') return { description, enum: [...rule.values] };
  if (rule.kind === 'bytes-list') {
    return { description, anyOf: [{ type: 'string' }, { type: 'array', items: { type: 'string' } }] };
  }
  return { description, type: rule.kind === 'bytes' ? 'string' : 'boolean' };
}

function describeFramings(): JsonSchema[] {
  const objects = Object.entries(FRAMINGS).map(([name, { about, options }]): JsonSchema => {
    const properties = Object.entries(options).map(([key, rule]) => [key, describeRule(rule)]);
    return {
      type: 'object',
      description: about,
      properties: { type: { const: name }, ...Object.fromEntries(properties) },
      additionalProperties: false,
    };
  });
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
  if (!options) return;
  for (const key of Object.keys(spec)) {
    if (key === 'type' || Object.hasOwn(options, key)) continue;
    const message = `unknown option${suggest(key, Object.keys(options))}`;
    context.addIssue({ code: 'custom', path: [...path, key], message });
  }
}

const oneWay: JsonSchema = { anyOf: describeFramings() };
const pair: JsonSchema = {
  type: 'object',
  properties: { send: oneWay, receive: oneWay },
  required: ['send', 'receive'],
  additionalProperties: false,
};

const framingSchema = z
  .unknown()
  .superRefine((spec, context) => checkKeys(spec, [], context))
  .meta({ anyOf: [...describeFramings(), pair] }) as z.ZodType<FramingSpec, FramingOption>;

export const framingOptions = {
  framing: framingSchema.optional().describe('How frames are marked on the wire. crlf unless set.'),
  maxFrameSize: value.size.prefault('1MiB').describe('The largest payload, in both directions.'),
};
