// Compiles a route's `api`.

import { isDeepStrictEqual } from 'node:util';
import { type FramingDirection, traitsOf } from '../../shared/framing/traits.js';
import type { Framing } from '../../shared/framing/types.js';
import type { ApiDescription } from '../../shared/http/api-description.js';
import { LATIN1 } from '../../shared/layout/codecs/charset.js';
import { charactersOf, Literal } from '../../shared/layout/codecs/literal.js';
import type { RecordShape } from '../../shared/layout/codecs/shape.js';
import { CompiledLayout } from '../../shared/layout/compiled-layout.js';
import { isObject } from '../../shared/objects.js';
import type { Poll } from '../model/replies.js';
import { Api } from '../payloads/api/api.js';
import { NamedLayouts } from '../payloads/api/named-layouts.js';
import { layoutOperation, type OperationCodec } from '../payloads/api/operation.js';
import { layoutCharset } from '../payloads/layout-charset.js';
import type { CompileData } from '../presets/modbus-operations.js';
import { PRESET_NAMES, PRESETS } from '../presets/preset-table.js';
import { addressOptions, type ParsedApi } from './api-schema.js';
import { reject, withPath } from './config-error.js';
import type { CompleteRoute, ParsedRoute } from './route-schema.js';

type OperationOption = NonNullable<ParsedApi['operations']>[string];
type Compile = (spec: unknown, maxSize?: number) => CompiledLayout;

const RESERVED_NAMES = ['op', 'event', 'error'];

/** A few bytes of an array can expand to many long field names, so a frame's JSON has a limit of its own. */
const MIN_JSON_LIMIT = 16 * 1024 * 1024;
const JSON_LIMIT_FRAMES = 4;

export function hasAnsweredOperation({ operations = {} }: ParsedApi): boolean {
  return Object.values(operations).some(({ reply }) => reply !== undefined);
}

function layoutCompiler(route: ParsedRoute, framing: Framing, direction: FramingDirection): Compile {
  const { maxFrameSize, preset } = route;
  const { binarySafe, delimitsFrames, delimiters = [] } = traitsOf(framing, direction);
  const charset = route.charset ? layoutCharset(route.charset) : LATIN1;
  const forbidden = charactersOf(((preset && PRESETS[preset].commandSeparator) ?? '') + (route.api?.forbid ?? ''));

  const settings = {
    charset,
    reservedNames: RESERVED_NAMES,
    allocate: Buffer.allocUnsafe,
    isDelimited: !binarySafe || !delimitsFrames,
    delimiters,
    forbidden: withPath(['forbid'], () => forbidden.map((character) => Literal.exact(character, charset).bytes)),
    maxJsonSize: Math.max(MIN_JSON_LIMIT, JSON_LIMIT_FRAMES * maxFrameSize),
  };
  return (spec, maxSize = maxFrameSize) => new CompiledLayout(spec, { ...settings, maxFrameSize: maxSize });
}

function resolveOperation(
  options: OperationOption,
  { preset, maxFrameSize }: ParsedRoute,
  framing: Framing,
  compile: Readonly<Record<'request' | 'reply', Compile>>,
): OperationCodec {
  const compileKey: CompileData = (key, maxSize) => withPath([key], () => compile[key](options[key], maxSize));
  const addressKey = Object.keys(addressOptions).find((key) => options[key as keyof OperationOption] !== undefined);
  if (addressKey) {
    const presets = PRESET_NAMES.filter((name) => PRESETS[name].addressedOperation).join(' or ');
    const build = (preset && PRESETS[preset].addressedOperation) ?? reject([addressKey], `needs preset: ${presets}`);
    return build(options, compileKey);
  }
  const [request, reply] = (['request', 'reply'] as const).map((key) =>
    options[key] === undefined ? undefined : compileKey(key, maxFrameSize),
  );
  if (!request) reject([], 'needs a request; a frame that comes unasked belongs under events');
  if (!request.hasFields) withPath(['request'], () => framing.encode(request.write({})));
  return layoutOperation(request, reply);
}

/** The kind of JSON value that a field has in each variant of a layout. */
function kindsOf({ variants }: RecordShape, field: string): (string | undefined)[] {
  return variants.map((members) => members.find(({ name }) => name === field)?.shape.kind);
}

function checkIdField(field: string, { request, reply }: OperationCodec): void {
  if (!reply) return;
  const [asked, answered] = [kindsOf(request, field), kindsOf(reply, field)];
  if ([...asked, ...answered].includes(undefined)) {
    const message = `has no field "${field}", which replies.id needs in every frame`;
    reject([asked.includes(undefined) ? 'request' : 'reply'], message);
  }
  const kinds = new Set([...asked, ...answered]);
  if (kinds.size > 1 || !(kinds.has('number') || kinds.has('string'))) {
    reject(
      ['reply'],
      `the field "${field}" is the id, so it must be a number in both request and reply, or text in both`,
    );
  }
}

/** Whether `first` plainly fits every frame that `second` does. */
function shadows(first: unknown, second: unknown): boolean {
  const [one, other] = [first, second].map((spec) =>
    typeof spec === 'string' ? spec.replace(/\{[^{}:]+(?::text)?(:[^{}]*)?\}/g, '{$1}') : spec,
  );
  return one === '{}' || isDeepStrictEqual(one, other);
}

function checkApi(
  route: CompleteRoute,
  { operations = {}, events = {}, errors = {} }: ParsedApi,
  framing: Framing,
): void {
  if (route.envelope) reject([], 'cannot be used with envelope, which has its own JSON format');
  if (!Object.keys({ ...operations, ...events }).length) reject([], 'needs operations, events or both');
  const { name, delimitsFrames } = traitsOf(framing, 'receive');
  const answered = Object.entries(operations).filter(([, { reply }]) => reply !== undefined);
  if (!delimitsFrames && (answered.length || Object.keys(events).length)) {
    reject([], `reads whole frames, and framing ${name} cannot tell where one ends; name another framing`);
  }
  for (const [operation, { reply, read }] of answered) {
    const path = ['operations', operation, 'reply'];
    if (!route.hasReplies) reject(path, 'cannot be used with replies: none; make it an event, or remove replies: none');
    for (const [section, layouts] of Object.entries({ events, errors })) {
      const same = !read && Object.keys(layouts).find((key) => shadows(layouts[key], reply));
      if (same)
        reject(
          path,
          `can never match, since ${section}.${same} fits the same frames and is tried first; make that layout narrower`,
        );
    }
  }
}

export function resolveApi(route: CompleteRoute, api: ParsedApi, framing: Framing): Api {
  checkApi(route, api, framing);
  const compile = { request: layoutCompiler(route, framing, 'send'), reply: layoutCompiler(route, framing, 'receive') };
  const id = isObject(route.replies) ? route.replies.id : undefined;
  const idField = isObject(id) && 'field' in id ? id.field : undefined;
  const operations = Object.entries(api.operations ?? {}).map(([name, options]) =>
    withPath(['operations', name], () => {
      const codec = resolveOperation(options, route, framing, compile);
      if (idField !== undefined) checkIdField(idField, codec);
      return [name, codec] as const;
    }),
  );
  const named = (section: 'events' | 'errors'): NamedLayouts =>
    new NamedLayouts(
      Object.entries(api[section] ?? {}).map(([name, spec]) => [
        name,
        withPath([section, name], () => compile.reply(spec)),
      ]),
    );
  return new Api({ operations: new Map(operations), events: named('events'), errors: named('errors'), idField });
}

export function describeApi(
  { parts }: Api,
  options: ParsedApi | undefined,
  polls: readonly Poll[] = [],
): ApiDescription {
  const operations = [...parts.operations].map(([name, { request, reply, errors }]) => ({
    name,
    description: options?.operations?.[name]?.description,
    request,
    reply,
    errors: reply ? [...parts.errors.shapes, ...errors] : [],
    polled: polls.some(({ operation }) => operation?.name === name),
  }));
  return { operations, events: parts.events.shapes };
}
