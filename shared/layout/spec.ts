// A layout as it is written. Like the rest of a config, it takes numbers and switches in quotes too.

/** A template, a list of fields, or several layouts of which the first that fits wins. */
export type LayoutSpec = string | readonly FieldSpec[] | { readonly oneOf: readonly LayoutSpec[] };

export type FieldSpec = TypedField | { readonly const: string | Uint8Array } | { readonly skip: number | string };

export interface TypedField {
  /** Only a bitmap needs none. */
  readonly name?: string;
  /** `u16`, `f32`, `text`, `packed` and so on. */
  readonly type: string;
  readonly size?: number | string;
  /** The number of digits of a packed decimal, in place of `size`. */
  readonly digits?: number | string;
  readonly until?: string | Uint8Array;
  /** The type of a length that comes first. */
  readonly prefix?: string | Pick<TypedField, 'type' | 'size' | 'endian' | 'words'>;
  /** Makes an array: a number, `rest`, or the name of an earlier field. */
  readonly count?: number | string;
  /** Makes an array with these bytes between its items. */
  readonly separator?: string | Uint8Array;
  readonly optional?: boolean | string;
  readonly filler?: number | string;
  readonly track?: boolean | string;
  readonly decimals?: number | string;
  /** Names by raw value. */
  readonly enum?: Readonly<Record<string, string>>;
  /** By name: a bit's number, or the lowest bit and a count. */
  readonly bits?: Readonly<Record<string, number | string | readonly (number | string)[]>>;
  readonly endian?: string;
  readonly words?: string;
  readonly signed?: boolean | string;
  readonly point?: boolean | string;
  readonly pad?: string;
  readonly encoding?: string;
  /** A group's layout, or a bitmap's fields by bit number. */
  readonly fields?: LayoutSpec | Readonly<Record<number, FieldSpec>>;
}
