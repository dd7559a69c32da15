// 'S {status} {weight:number} {unit}': literals, and between them holes, each of which runs to the next literal.

import { badConfig, NestedOptionError } from '../options/errors.js';
import { suggest } from '../suggest.js';
import type { Field, FieldCodec, LayoutContext, RecordCodec } from './codecs/codec.js';
import { withoutDelimiters } from './codecs/extent.js';
import { encodeLiteral, endOfMarker, endOfRun, Literal } from './codecs/literal.js';
import { checkName, memberOf } from './codecs/members.js';
import { Reader } from './codecs/reader.js';
import { recordOf } from './codecs/record.js';
import type { Fields } from './codecs/shape.js';
import { refuse } from './codecs/writer.js';
import { freeNumber, orBlank } from './fields/number.js';
import { freeText } from './fields/text.js';

interface Hole {
  readonly name: string;
  readonly isNumber: boolean;
  readonly optional: boolean;
}

const TOKEN = /\{\{|\}\}|\{([^{}]*)\}|\{|[^{}]+|\}/g;
const HOLE = /^\s*([\p{L}_$][\p{L}\p{N}_$-]*)\s*(?::\s*(.*?)\s*)?$/u;
const FIRST_CHARACTER = /^(\\x..|\\[rnt0\\]|.)/su;
const CONTROL_CHARACTER = /[^\P{Cc}\t]|\\[rn0]|\\x[01]/u;
const SEPARATOR = /^[,;|^&~]/;
const BRACE_ADVICE = 'write {name} or {name:number}, or {{ for a brace';

function parseHole(inside: string, reserved: readonly string[]): Hole {
  const [, name, type = 'text'] = HOLE.exec(inside) ?? [];
  if (!name) throw badConfig(`{${inside}} is no hole; ${BRACE_ADVICE}`);
  if (!/^(text|number\??)$/i.test(type)) {
    throw badConfig(`{${inside}} has an unknown type${suggest(type, ['number', 'text'])} (a list of fields has more)`);
  }
  return { name: checkName(name, reserved), isNumber: /^n/i.test(type), optional: type.endsWith('?') };
}

/** There is one more text than there are holes. Only the first and the last may be empty. */
function parse(template: string, reserved: readonly string[]): { texts: string[]; holes: Hole[] } {
  const texts: string[] = [];
  const holes: Hole[] = [];
  let text = '';
  for (const [token, inside] of template.matchAll(TOKEN)) {
    if (token === '{') throw badConfig(`a brace is not closed; ${BRACE_ADVICE}`);
    if (inside === undefined) {
      text += token === '{{' || token === '}}' ? token[0] : token;
      continue;
    }
    const hole = parseHole(inside, reserved);
    const before = holes.at(-1);
    if (before && !text) {
      const remedy = 'put a literal between them, or use a list of fields with a size';
      throw badConfig(`nothing says where {${before.name}} ends and {${hole.name}} begins; ${remedy}`);
    }
    holes.push(hole);
    texts.push(text);
    text = '';
  }
  return { texts: [...texts, text], holes };
}

/** A backend splits at a quote or a separator, where a hole would run on to the whole of its next literal. */
function withoutMark(codec: FieldCodec, mark: string): FieldCodec {
  const isQuote = `"'`.includes(mark);
  const reason = isQuote
    ? `stands between quotes, so it must not hold ${mark} or end with a backslash`
    : `must not hold "${mark}", which follows it`;
  return {
    ...codec,
    write(writer, value) {
      if (typeof value === 'string' && (value.includes(mark) || (isQuote && value.endsWith('\\')))) refuse(reason);
      codec.write(writer, value);
    },
  };
}

/** Gives where a number's digits begin. Devices pad before its sign or after it, and those spaces end no hole. */
function paddingSkipper({ charset }: LayoutContext): (reader: Reader) => number {
  const [space, plus, minus] = [...' +-'].map((text) => encodeLiteral(text, charset)) as [
    Uint8Array,
    Uint8Array,
    Uint8Array,
  ];
  return ({ bytes, at, end }) => {
    const sign = endOfRun(space, bytes, at, end);
    const signEnd = Math.max(endOfMarker(plus, bytes, sign, end), endOfMarker(minus, bytes, sign, end));
    return signEnd < 0 ? sign : endOfRun(space, bytes, signEnd, end);
  };
}

function holeCodec({ isNumber, optional }: Hole, before: string, after: string, context: LayoutContext): FieldCodec {
  const quote = /["']$/.exec(before)?.[0];
  const mark = quote && after.startsWith(quote) ? quote : SEPARATOR.exec(after)?.[0];
  const bare = isNumber ? freeNumber(context) : freeText(context);
  const value = withoutDelimiters(optional ? orBlank(bare, context) : bare, context);
  const content = mark ? withoutMark(value, mark) : value;
  if (!after) return content;
  const next = Literal.spaced(after, context.charset);
  const nextBegins = Literal.spaced(FIRST_CHARACTER.exec(after)?.[0] ?? after, context.charset);
  const searchFrom = isNumber ? paddingSkipper(context) : undefined;
  const unended = `is not followed by ${next.shown}`;
  return {
    ...content,
    sizing: 'marked',
    read(reader) {
      const { bytes, end: limit } = reader;
      const from = searchFrom ? searchFrom(reader) : reader.at;
      let end = next.find(bytes, from, limit, context.charset.sizeAt);
      // The literal will fail there, with a better offset, and with this hole read: it may be the id.
      if (end < 0) end = nextBegins.find(bytes, from, limit, context.charset.sizeAt);
      return end < 0 ? reader.fail(unended) : reader.readUpTo(end, content.read);
    },
  };
}

function recordOfTemplate(texts: readonly string[], holes: readonly Hole[], context: LayoutContext): RecordCodec {
  const fields = texts.flatMap((text, index): Field[] => {
    const hole = holes[index];
    const before = holes[index - 1];
    const place = before ? ` after the field "${before.name}"` : hole && ` before the field "${hole.name}"`;
    const literal = text ? [{ name: undefined, codec: Literal.spaced(text, context.charset).toCodec(place) }] : [];
    if (!hole) return literal;
    return [
      ...literal,
      { name: hole.name, optional: hole.optional, codec: holeCodec(hole, text, texts[index + 1] ?? '', context) },
    ];
  });
  try {
    return recordOf(fields);
  } catch (error) {
    // A template has no list for the path to lead into.
    throw error instanceof NestedOptionError ? badConfig(error.reason) : error;
  }
}

function causeOf(fields: Fields, { name }: Hole, after: string | undefined): string {
  const value = String(memberOf(fields, name) ?? '');
  if (!value) return 'it must not be empty';
  return value.startsWith(' ') || !after ? 'it must not begin with a space' : `it must not hold or run into "${after}"`;
}

export function compileTemplate(template: string, context: LayoutContext): RecordCodec {
  if (/^hex:/i.test(template)) {
    return recordOf([{ name: undefined, codec: Literal.exact(template, context.charset).toCodec() }]);
  }
  const { texts, holes } = parse(template, context.reservedNames);
  // A template that has control characters is made of lines or the like, whatever the framing.
  const delimiters = context.delimiters ?? (CONTROL_CHARACTER.test(template) ? [] : undefined);
  const record = recordOfTemplate(texts, holes, { ...context, delimiters });
  // A final space would swallow the spaces that begin whatever follows the template.
  const sizing = template.endsWith(' ') ? 'rest' : record.sizing;
  if (!holes.length) return { ...record, sizing };
  return {
    ...record,
    sizing,
    write(writer, value) {
      const start = writer.length;
      record.write(writer, value);
      const reader = new Reader(writer.bytes, start, writer.length);
      const whole = record.read(reader);
      const readBack = whole ?? reader.misfit?.partial;
      const index = holes.findIndex(({ name }) => memberOf(readBack ?? {}, name) !== memberOf(value as Fields, name));
      if (index < 0 && whole) return;
      if (index < 0)
        refuse(
          'must not be left out between spaces',
          holes.find(({ name }) => memberOf(value as Fields, name) === undefined)?.name,
        );
      refuse(
        `would not read back as itself: ${causeOf(value as Fields, holes[index] as Hole, texts[index + 1])}`,
        holes[index]?.name,
      );
    },
  };
}
