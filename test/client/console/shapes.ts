// Shapes and API descriptions, as `GET /routes` gives them.
export const NUMBER = { kind: 'number' };
export const TEXT = { kind: 'string' };
export const DECIMAL = { kind: 'string', format: 'decimal' };
export const BOOLEAN = { kind: 'boolean' };

export const oneOfNames = (...names) => ({ kind: 'enum', names, unlisted: NUMBER });

export const array = (item, length) => ({ kind: 'array', item, length });

/** One object for each variant. A name that ends in `?` is optional. */
export const record = (...variants) => ({
  kind: 'record',
  variants: variants.map((members) =>
    Object.entries(members).map(([key, shape]) =>
      key.endsWith('?') ? { name: key.slice(0, -1), shape, optional: true } : { name: key, shape },
    ),
  ),
});

export const operation = (name, fields) => ({ name, request: record({}), errors: [], polled: false, ...fields });

export const jsonBytes = (value) => new TextEncoder().encode(JSON.stringify(value));
