import * as z from 'zod';
import { CONST_OPTIONS, optionsOf, SKIP_OPTIONS } from '../../shared/layout/compile.js';
import { FIELD_TYPES } from '../../shared/layout/field-table.js';
import type { LayoutSpec } from '../../shared/layout/spec.js';
import { isObject } from '../../shared/objects.js';
import { describeOptions, type JsonSchema } from './rule-schemas.js';
import { parseInteger } from './units.js';
import { withWarning } from './value-warnings.js';
import * as value from './values.js';

const { choice, parsed, section } = value;

/** A layout may hold others, so its schema is defined once and refers to itself. */
const LAYOUT: JsonSchema = { $ref: '#/properties/routes/additionalProperties/properties/api/definitions/layout' };

function describeLayouts(): JsonSchema {
  const typed = Object.entries(FIELD_TYPES).map(([name, type]) => ({
    description: type.about,
    ...describeOptions(optionsOf(type), LAYOUT, { type: { const: name } }),
    required: ['type'],
  }));
  const fields = [...typed, describeOptions(CONST_OPTIONS, LAYOUT), describeOptions(SKIP_OPTIONS, LAYOUT)];
  const alternatives: JsonSchema = { type: 'array', items: LAYOUT, minItems: 1 };
  return {
    anyOf: [
      { type: 'string' },
      { type: 'array', items: { anyOf: fields } },
      { type: 'object', properties: { oneOf: alternatives }, required: ['oneOf'], additionalProperties: false },
    ],
  };
}

function literalWarning(spec: unknown): string | undefined {
  if (Array.isArray(spec)) return spec.map(literalWarning).find(Boolean);
  return isObject(spec) ? literalWarning([spec.const, spec.until, spec.oneOf, spec.fields]) : value.bytesWarning(spec);
}

/** A layout is checked later, when it is compiled, since that needs the route's charset. */
const layout = withWarning(z.unknown().meta({ anyOf: [LAYOUT] }), literalWarning) as z.ZodType<unknown, LayoutSpec>;

function upTo(most: number): z.ZodType<number, number | string> {
  return parsed(value.numeric, (given) => {
    const number = /^0x[\da-f]+$/i.test(String(given)) ? Number(given) : parseInteger(given, 0);
    if (number > most) throw new Error(`must be from 0 to ${most}, as it is in the request`);
    return number;
  });
}

/** For presets whose operations read or write at an address, such as Modbus. */
export const addressOptions = {
  read: choice(['holding', 'input', 'coils', 'discrete'])
    .optional()
    .describe('The Modbus table to read. The reply layout describes its data.'),
  write: choice(['holding', 'coils'])
    .optional()
    .describe('The Modbus table to write. The request layout describes its data.'),
  address: upTo(65_535).optional().describe('Where the data begins, counted from 0.'),
  unit: upTo(255).optional().describe('The Modbus unit id. 1 unless set.'),
  function: upTo(255).optional().describe('The function code 15 or 16, for a device that refuses single writes.'),
};

const operation = section({
  request: layout.optional().describe('The layout of the request.'),
  reply: layout.optional().describe('The layout of the reply. Without it, the operation is one-way.'),
  description: value.text.optional().describe('A line about the operation, for the console and the declarations.'),
  ...addressOptions,
});

const name = z.string().regex(/^(?!__proto__$)\P{C}+$/u, 'a name must be printable text');

export const apiSchema = section({
  operations: z.record(name, operation).optional().describe('The requests that clients may make, by name.'),
  events: z.record(name, layout).optional().describe('Frames that the backend sends unasked, by name.'),
  forbid: value.text.optional().describe('Characters that no value may hold, since they begin or end a command.'),
  errors: z.record(name, layout).optional().describe('Frames that may come in place of any reply, by name.'),
}).meta({ definitions: { layout: describeLayouts() } });

export type ApiOptions = z.input<typeof apiSchema>;
export type ParsedApi = z.output<typeof apiSchema>;
