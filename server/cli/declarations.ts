// TypeScript for the JSON of `api` routes. It imports nothing, so it fits any project.
import type { ApiDescription, OperationDescription } from '../../shared/http/api-description.js';
import type { Member, RecordShape, Shape } from '../../shared/layout/codecs/shape.js';

/** An enum is written by name alone, and may be read as its raw value too. */
type Use = 'write' | 'read';

/** One member of a union of objects: the type of each key, with a `?` after the key if it is optional. */
type Variant = readonly { readonly name: string; readonly type: string; readonly optional?: true }[];

/** A longer array of a fixed length is not spelled out as a tuple. */
const MAX_TUPLE = 8;

function quoted(text: string): string {
  return JSON.stringify(text).replace(
    /[\p{C}\u2028\u2029]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  );
}

function keyOf(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : quoted(name);
}

function typeOf(shape: Shape, use: Use): string {
  switch (shape.kind) {
    case 'enum': {
      // In a union with a plain `string`, TypeScript would drop the names, and editors would not offer them.
      const raw = shape.unlisted.kind === 'string' ? '(string & {})' : typeOf(shape.unlisted, use);
      return [...shape.names.map(quoted), ...(use === 'read' ? [raw] : [])].join(' | ');
    }
    case 'array': {
      const item = typeOf(shape.item, use);
      const { length = Infinity } = shape;
      const list =
        length <= MAX_TUPLE ? `[${Array(length).fill(item).join(', ')}]` : `(${item})[]`.replace(/^\((\w+)\)/, '$1');
      return use === 'write' ? `readonly ${list}` : list;
    }
    case 'record':
      return exclusive(variantsOf(shape, use)).join(' | ');
    default:
      return shape.kind;
  }
}

function variantsOf({ variants }: RecordShape, use: Use, tags: Readonly<Record<string, string>> = {}): Variant[] {
  const tagMembers = Object.entries(tags).map(([name, value]) => ({ name, type: quoted(value) }));
  const typed = ({ name, shape, optional }: Member): Variant[number] => ({ name, type: typeOf(shape, use), optional });
  return variants.map((members) => [...tagMembers, ...members.map(typed)]);
}

function objectOf(variant: Variant): string {
  const members = variant.map(({ name, type, optional }) => `${keyOf(name)}${optional ? '?' : ''}: ${type}`);
  return members.length ? `{ ${members.join('; ')} }` : 'Record<string, never>';
}

/** Each variant says that it lacks the keys of the others, so a union can be destructured, and cannot be mixed. */
function exclusive(variants: readonly Variant[]): string[] {
  const names = new Set(variants.flat().map(({ name }) => name));
  const objects = variants.map((variant) => {
    const lacking = [...names].filter((name) => !variant.some((member) => member.name === name));
    return objectOf([...variant, ...lacking.map((name) => ({ name, type: 'undefined', optional: true as const }))]);
  });
  return [...new Set(objects)];
}

/** For people to read. */
export function showFields(shape: RecordShape, use: Use): string {
  return variantsOf(shape, use)
    .map((variant) => (variant.length ? objectOf(variant) : '{}'))
    .join(' | ');
}

function requestTypes({ name, request }: OperationDescription): string[] {
  return exclusive(variantsOf(request, 'write', { op: name }));
}

function replyVariants({ reply, errors }: OperationDescription, tags: Record<string, string> = {}): Variant[] {
  const failures = errors.flatMap(({ name, shape }) => variantsOf(shape, 'read', { ...tags, error: name }));
  return reply ? [...variantsOf(reply, 'read', tags), ...failures] : [];
}

/** An event and a polled operation may have one name. */
function eventTypes({ events, operations }: ApiDescription): string[] {
  const byName = new Map(events.map(({ name, shape }) => [name, variantsOf(shape, 'read', { event: name })]));
  for (const operation of operations) {
    const { name, polled } = operation;
    if (polled) byName.set(name, [...(byName.get(name) ?? []), ...replyVariants(operation, { event: name })]);
  }
  return [...byName.values()].flatMap(exclusive);
}

function union(types: readonly string[], indent: string): string {
  return types.length > 1 ? types.map((type) => `\n${indent}| ${type}`).join('') : ` ${types[0] ?? 'never'}`;
}

function comment(text: string | undefined, indent: string): string[] {
  return text ? [`${indent}/** ${text.replace(/[\p{C}\s]+/gu, ' ').replaceAll('*/', '* /')} */`] : [];
}

function declareOperation(operation: OperationDescription): string[] {
  return [
    ...comment(operation.description, '    '),
    `    ${keyOf(operation.name)}: {`,
    `      request:${union(requestTypes(operation), '        ')};`,
    ...(operation.reply ? [`      reply:${union(exclusive(replyVariants(operation)), '        ')};`] : []),
    '    };',
  ];
}

/** `line-3` is `Line3`. Two routes may come to one name, and the later then gets a number. */
function typeNameOf(route: string, taken: Set<string>): string {
  const base = route
    .replace(/(?:^|[-_]+)(.?)/g, (_, letter: string) => letter.toUpperCase())
    .replace(/^(?=\d|$)/, 'Route');
  let name = base;
  for (let count = 2; taken.has(name); count++) name = `${base}_${count}`;
  taken.add(name);
  return name;
}

export interface ApiRoute {
  readonly name: string;
  readonly description: string | undefined;
  readonly api: ApiDescription;
}

export function declarationsOf(routes: readonly ApiRoute[]): string {
  const taken = new Set<string>();
  const blocks = routes.map(({ name, description, api }) => {
    const type = typeNameOf(name, taken);
    return [
      ...comment(
        `${description ? `${description} ` : ''}Use it as connect<${type}Api>('ws://HOST:PORT/${name}', { codec: 'json' }).`,
        '',
      ),
      `export interface ${type}Api {`,
      '  operations: {',
      ...api.operations.flatMap(declareOperation),
      '  };',
      `  event: ${type}Event;`,
      '}',
      '',
      `export type ${type}Event =${union(eventTypes(api), '  ')};`,
    ].join('\n');
  });
  return ['// Made by `framegate types`. Run it again when the config changes.', ...blocks].join('\n\n');
}
