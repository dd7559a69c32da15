// Names each option in a JSON Schema and in a configuration in the same way, so that the two lists can be compared:
// `limits.queue`, `origins[]`, `routes.*.preset=dns`, `routes.*.framing(length).size=2`, `authorize=<code>`.

const MAPS = ['routes', 'routes.*.samples'];

/** A framing is the same thing in either direction. */
const inside = (path, key) => (/framing$/.test(path) && /^(send|receive)$/.test(key) ? path : `${path}.${key}`);

function section(path, type, members, walk) {
  const framing = type && path.endsWith('framing');
  const owner = framing ? `${path}(${type})` : path;
  return Object.entries(members).flatMap(([key, member]) => {
    if (framing && key === 'type') return `${path}=${type}`;
    return path ? [`${owner}.${key}`, ...walk(member, inside(owner, key))] : [key, ...walk(member, key)];
  });
}

export function offeredBy(schema, path = '') {
  if (schema.$ref || schema.oneOf || schema.allOf)
    throw new Error(`the schema at ${path} has a form that is not read here`);
  if (schema.anyOf) return schema.anyOf.flatMap((choice) => offeredBy(choice, path));
  if (schema.enum) return schema.enum.map((value) => `${path}=${value}`);
  // What only code can give is in the schema as something that nothing fits.
  if (schema.not) return [`${path}=<code>`];
  if (schema.items) return [`${path}[]`, ...offeredBy(schema.items, `${path}[]`)];
  if (MAPS.includes(path)) return offeredBy(schema.additionalProperties, `${path}.*`);
  return section(path, schema.properties?.type?.const, schema.properties ?? {}, offeredBy);
}

export function usedBy(value, path = '') {
  if (Array.isArray(value)) return value.flatMap((item) => [`${path}[]`, ...usedBy(item, `${path}[]`)]);
  if (Object(value) !== value) return [`${path}=${value}`];
  if (Object.getPrototypeOf(value) !== Object.prototype) return [`${path}=<code>`];
  if (MAPS.includes(path)) return Object.values(value).flatMap((member) => usedBy(member, `${path}.*`));
  return section(path, value.type, value, usedBy);
}
