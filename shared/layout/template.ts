// 'S {status} {weight:number} {unit}': literals, and between them holes, each of which runs to the next literal.

import { badConfig, NestedOptionError } from '../options/errors.js';
import { suggest } from '../suggest.js';
import type { Field, FieldCodec, LayoutContext, RecordCodec } from './codecs/codec.js';
import { charactersOf, encodeLiteral, endOfMarker, endOfRun, Literal } from './codecs/literal.js';
import { checkName } from './codecs/members.js';
import { recordOf } from './codecs/record.js';
import { amongLiterals, checkLiteral, withoutDelimiters } from './codecs/syntax.js';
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

const NO_READ_BACK = 'would not read back as itself: it must not';
const BRACE_ADVICE = 'write {name} or {name:number}, or {{ for a brace';

function parseHole(inside: string, reserved: readonly string[]): Hole {
  const [, name, type = 'text'] = HOLE.exec(inside) ?? [];
  if (!name) throw badConfig(`{${inside}} is not a valid field; ${BRACE_ADVICE}`);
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

/** For a hole after a space. That space matches any number of spaces, so a value's leading spaces would be lost. */
function afterSpace(codec: FieldCodec, beforeSpace: boolean): FieldCodec {
  return {
    ...codec,
    write(writer, value) {
      if (typeof value === 'string' && value.startsWith(' ')) refuse(`${NO_READ_BACK} begin with a space`);
      if (beforeSpace && (value ?? '') === '') refuse(`${NO_READ_BACK} be empty`);
      codec.write(writer, value);
    },
  };
}

/** Gives where a number's digits begin. Devices pad before or after its sign, and padding must not end the hole. */
function paddingSkipper({ charset }: LayoutContext): (bytes: Uint8Array, at: number, end: number) => number {
  const [space, plus, minus] = [...' +-'].map((text) => encodeLiteral(text, charset)) as [
    Uint8Array,
    Uint8Array,
    Uint8Array,
  ];
  return (bytes, at, end) => {
    const sign = endOfRun(space, bytes, at, end);
    const signEnd = Math.max(endOfMarker(plus, bytes, sign, end), endOfMarker(minus, bytes, sign, end));
    return signEnd < 0 ? sign : endOfRun(space, bytes, signEnd, end);
  };
}

function holeCodec({ isNumber, optional }: Hole, before: string, after: string, context: LayoutContext): FieldCodec {
  const { charset } = context;
  const bare = isNumber ? freeNumber(context) : freeText(context);
  const guarded = withoutDelimiters(optional ? orBlank(bare, context) : bare, context);
  const content = before.endsWith(' ') ? afterSpace(guarded, /^( |\\x20)/.test(after)) : guarded;
  if (!after) return content;
  const next = Literal.spaced(after, charset);
  const nextBegins = Literal.spaced(charactersOf(after)[0] ?? after, charset);
  const searchFrom = isNumber ? paddingSkipper(context) : (_bytes: Uint8Array, at: number): number => at;
  const unended = `is not followed by ${next.shown}`;
  return {
    ...content,
    sizing: 'marked',
    read(reader) {
      const { bytes, at, end: limit } = reader;
      const from = searchFrom(bytes, at, limit);
      let end = next.find(bytes, from, limit, charset.sizeAt);
      // If the whole literal is not found, stop at its first character. The literal then fails with a better offset,
      // and this hole, which may be the id, has still been read.
      if (end < 0) end = nextBegins.find(bytes, from, limit, charset.sizeAt);
      return end < 0 ? reader.fail(unended) : reader.readUpTo(end, content.read);
    },
    write(writer, value) {
      const start = writer.length;
      content.write(writer, value);
      const end = writer.length;
      // The literal is written here only to look for it, and again by its own codec.
      writer.put(next.bytes);
      const { bytes, length } = writer;
      writer.length = end;
      if (next.find(bytes, searchFrom(bytes, start, length), length, charset.sizeAt) !== end) {
        refuse(`${NO_READ_BACK} hold or run into ${next.shown}`);
      }
    },
  };
}

function recordOfTemplate(texts: readonly string[], holes: readonly Hole[], context: LayoutContext): RecordCodec {
  const fields = texts.flatMap((text, index): Field[] => {
    const hole = holes[index];
    const literal = text && checkLiteral(Literal.spaced(text, context.charset), context);
    const literals = literal ? [{ name: undefined, codec: literal.toCodec() }] : [];
    if (!hole) return literals;
    const codec = holeCodec(hole, text, texts[index + 1] ?? '', amongLiterals(context, texts, index + 1));
    return [...literals, { name: hole.name, optional: hole.optional, codec }];
  });
  try {
    return recordOf(fields);
  } catch (error) {
    // A template has no list for the path to lead into.
    throw error instanceof NestedOptionError ? badConfig(error.reason) : error;
  }
}

export function compileTemplate(template: string, context: LayoutContext): RecordCodec {
  if (/^hex:/i.test(template)) {
    return recordOf([
      { name: undefined, codec: checkLiteral(Literal.exact(template, context.charset), context).toCodec() },
    ]);
  }
  const { texts, holes } = parse(template, context.reservedNames);
  const record = recordOfTemplate(texts, holes, context);
  // A final space would swallow the spaces that begin whatever follows the template.
  return template.endsWith(' ') ? { ...record, sizing: 'rest' } : record;
}
