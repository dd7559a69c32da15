// The JSON Schema of options that a table of rules describes.
import type * as z from 'zod';
import type { OptionRule, OptionRules } from '../../shared/options/rules.js';

export type JsonSchema = z.core.JSONSchema.BaseSchema;

function describeRule(rule: OptionRule, nested: JsonSchema): JsonSchema {
  const description = rule.about;
  if (rule.kind === 'integer') return { description, type: 'integer', minimum: rule.min, maximum: rule.max };
  if (rule.kind === 'choice') return { description, enum: [...rule.values] };
  if (rule.kind === 'framing' || rule.kind === 'layout') return { description, anyOf: [nested] };
  if (rule.kind === 'other') return { description, ...rule.schema };
  if (rule.kind === 'list') {
    const required = Object.keys(rule.of).filter((key) => rule.of[key]?.required);
    return { description, type: 'array', items: { ...describeOptions(rule.of, nested), required }, minItems: 1 };
  }
  if (rule.kind === 'bytes-list' || rule.kind === 'pattern') {
    return { description, anyOf: [{ type: 'string' }, { type: 'array', items: { type: 'string' } }] };
  }
  return { description, type: rule.kind === 'bytes' ? 'string' : 'boolean' };
}

/** `nested` is the schema of a framing within a framing, or of a layout within a layout. */
export function describeOptions(rules: OptionRules, nested: JsonSchema, more?: Record<string, JsonSchema>): JsonSchema {
  const properties = Object.entries(rules).map(([key, rule]) => [key, describeRule(rule, nested)]);
  return { type: 'object', properties: { ...more, ...Object.fromEntries(properties) }, additionalProperties: false };
}
