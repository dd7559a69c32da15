// Values that are valid, and probably not what was meant.
import * as z from 'zod';
import { isObject } from '../../shared/objects.js';
import type { OptionError, Path } from './config-error.js';

type Warn = (written: unknown) => string | undefined;

const checks = z.registry<{ warn: Warn }>();

/** Every option that uses `schema` then draws the warning. */
export function withWarning<Schema extends z.ZodType>(schema: Schema, warn: Warn): Schema {
  const copy = schema.clone(undefined, { parent: true });
  checks.add<z.ZodType>(copy, { warn });
  return copy;
}

/** Takes a value that fits `schema`. Zod has no warnings, so this walks the schema and the value together. */
export function valueWarnings(schema: z.core.$ZodType, value: unknown, path: Path = []): OptionError[] {
  if (value === undefined) return [];
  const message = checks.get(schema)?.warn(value);
  if (message) return [{ path, message }];
  if (schema instanceof z.ZodPipe) return valueWarnings(schema.in, value, path);
  if (schema instanceof z.ZodUnion) {
    const form = schema.options.find((option) => z.safeParse(option, value, { jitless: true }).success);
    return form ? valueWarnings(form, value, path) : [];
  }
  if (schema instanceof z.ZodArray && Array.isArray(value)) {
    return value.flatMap((item, index) => valueWarnings(schema.element, item, [...path, index]));
  }
  if ((schema instanceof z.ZodObject || schema instanceof z.ZodRecord) && isObject(value)) {
    return Object.entries(value).flatMap(([key, member]) => {
      const inner = schema instanceof z.ZodRecord ? schema.valueType : schema.shape[key];
      return inner ? valueWarnings(inner, member, [...path, key]) : [];
    });
  }
  const { def } = schema._zod;
  return 'innerType' in def ? valueWarnings(def.innerType as z.core.$ZodType, value, path) : [];
}
