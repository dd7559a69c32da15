/** A record's value. */
export type Fields = Record<string, unknown>;

/** The JSON that a layout reads and writes. It is plain data, from which declarations and forms are made. */
export type Shape =
  | NumberShape
  | StringShape
  | { readonly kind: 'boolean' }
  /** Only the names can be written. A raw value with no name is read as `unlisted`. */
  | { readonly kind: 'enum'; readonly names: readonly string[]; readonly unlisted: Shape }
  | { readonly kind: 'array'; readonly item: Shape; readonly length?: number }
  | RecordShape;

export interface NumberShape {
  readonly kind: 'number';
  readonly min?: number;
  readonly max?: number;
  /** How many places it may have. Any number of them unless set. */
  readonly decimals?: number;
}

export interface StringShape {
  readonly kind: 'string';
  /** `decimal` is a number of more than 15 digits. Any text unless set. */
  readonly format?: 'hex' | 'digits' | 'decimal';
}

export interface Member {
  readonly name: string;
  readonly shape: Shape;
  readonly optional?: true;
}

/** An object with the members of one of its variants. Only `oneOf` gives it more than one. */
export interface RecordShape {
  readonly kind: 'record';
  readonly variants: readonly (readonly Member[])[];
}
