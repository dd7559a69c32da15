// A YAML or JSON file as data. JSON is YAML, so one parser serves both, and gives lines for both.
import {
  type Alias,
  CST,
  type Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Pair,
  parseDocument,
  visit,
  type YAMLError,
} from 'yaml';
import { FramegateError } from '../../shared/errors.js';
import { type OptionError, type Path, showOptionError } from './config-error.js';
import { decodeFileText } from './file-text.js';

export interface Source {
  readonly data: unknown;
  /** The line of the deepest part of `path` that the file has. */
  lineOf(path: Path): number | undefined;
}

/** With the file, and the line where `source` has one. */
export function showInFile(file: string, source: Source, error: OptionError): string {
  const line = source.lineOf(error.path);
  return `${file}${line ? `:${line}` : ''}: ${showOptionError(error)}`;
}

type Fail = (offset: number, message: string) => never;

/** Aliases of aliases multiply, so a few lines could otherwise fill the memory. */
const MAX_ALIASED_VALUES = 1_000_000;
const SPACE_IT = 'write KEY: VALUE, with a space after the colon';
const QUOTE_IT = 'put it in single quotes';

function stripComments(text: string): string {
  const tokens = [...new Lexer().lex(text)];
  return tokens.filter((token, index) => !token.startsWith('#') || tokens[index - 1] === CST.SCALAR).join('');
}

/** The parser's messages say which rule is broken, and rarely what broke it. */
function adviceOn({ code, message }: YAMLError, line: string): string | undefined {
  if (code === 'BAD_DQ_ESCAPE') return 'double the backslash, or in YAML use single quotes';
  if (/[\u00a0\u2007\u202f\u3000]/.test(line)) return 'the line holds a non-breaking space, so retype its spaces';
  if (/^\s*(\/\/|\/\*)/.test(line)) return 'remove this comment, or begin it with #';
  if (line.startsWith('```')) return 'remove the Markdown fence';
  if (code === 'TAB_AS_INDENT') return 'indent with spaces';
  if (code === 'DUPLICATE_KEY') return 'remove or rename one of the two';
  const unquoted = line.replace(/"[^"]*"|'[^']*'/g, '""');
  if (/^\s*[\w-]+(:[^\s:]|\s*=)/.test(unquoted)) return SPACE_IT;
  if (/^Flow .* end with a/.test(message)) return 'close the bracket that is open above, or put its text in quotes';
  if (/INDENT/.test(code) && !/[[{]/.test(unquoted)) return 'indent the keys of one section alike';
  const reference = /\$\{(\w+)/.exec(unquoted)?.[1];
  if (reference) return `inside [ ] or { }, put the value in quotes, as in "\${${reference}}"`;
  if (/[:-] +[[\]{}!&*|>@`%,]|: .*:( |$)/.test(unquoted)) return `if the value is text, ${QUOTE_IT}`;
  return code === 'BLOCK_AS_IMPLICIT_KEY' ? 'indent the keys of one section alike' : undefined;
}

/** Finds what each alias stands for, and bounds what they add up to. */
function resolveAliases({ contents }: Document, fail: Fail): Map<unknown, unknown> {
  const anchors = new Map<string, unknown>();
  const sizes = new Map<unknown, number>();
  const targets = new Map<unknown, unknown>();
  let aliased = 0;
  const sizeOfAlias = (alias: Alias): number => {
    const offset = alias.range?.[0] ?? 0;
    const target = anchors.get(alias.source);
    if (!target) fail(offset, `* begins an alias, and no such anchor is set above; if the value is text, ${QUOTE_IT}`);
    const size = sizes.get(target) ?? fail(offset, 'this alias is inside its own anchor');
    targets.set(alias, target);
    aliased += size;
    if (aliased > MAX_ALIASED_VALUES) fail(offset, `the aliases expand to over ${MAX_ALIASED_VALUES} values`);
    return size;
  };
  const sizeOf = (node: unknown): number => {
    if (isAlias(node)) return sizeOfAlias(node);
    if (isPair(node)) return sizeOf(node.key) + sizeOf(node.value);
    if (!isNode(node)) return 0;
    if (node.anchor) anchors.set(node.anchor, node);
    const items: unknown[] = isCollection(node) ? node.items : [];
    const size = items.reduce<number>((sum, item) => sum + sizeOf(item), 1);
    sizes.set(node, size);
    return size;
  };
  sizeOf(contents);
  return targets;
}

function keepSpelling(node: unknown): void {
  if (isScalar(node) && typeof node.value !== 'symbol' && node.source) node.value = node.source;
}

/** YAML would make a number of a name such as `007` or `1e3`. */
function keepNames(document: Document, textKeys: readonly unknown[]): void {
  visit(document, {
    Pair(_, { key, value }, ancestors) {
      keepSpelling(key);
      const name = isScalar(key) ? key.value : undefined;
      const isText = textKeys.includes(name);
      if (!isText && name !== 'defaultRoute' && !(name === 'routes' && ancestors.some(isSeq))) return;
      for (const node of isSeq(value) ? value.items : [value]) {
        if (isScalar(node) && (isText || typeof node.value === 'number')) keepSpelling(node);
      }
    },
  });
}

/** Slips that are valid YAML, and that would otherwise fail with no line or no cause. */
function checkPairs(document: Document, targets: ReadonlyMap<unknown, unknown>, fail: Fail): void {
  visit(document, {
    Pair(_, pair) {
      const { key, value } = pair;
      if (!isScalar(key)) return;
      const offset = key.range?.[0] ?? 0;
      if (value === null && /:number\??$/.test(String(key.value))) fail(offset, `if this is a template, ${QUOTE_IT}`);
      // To YAML, `{size:2}` is one key with no value.
      if (value === null && /^\w+:/.test(String(key.value))) fail(offset, SPACE_IT);
      if (!mergedBy(pair, targets).every(isMap))
        fail(offset, '<< needs the alias of a set of options, as in <<: *base');
    },
  });
}

/** What a `<<` key merges, or nothing for any other key. */
function mergedBy({ key, value }: Pair, targets: ReadonlyMap<unknown, unknown>): unknown[] {
  if (!isScalar(key) || typeof key.value !== 'symbol') return [];
  const source = targets.get(value) ?? value;
  return (isSeq(source) ? source.items : [source]).map((node) => targets.get(node) ?? node);
}

/** The pair that gives `key` its value, here or through a `<<` merge. */
function pairOf(given: unknown, key: unknown, targets: ReadonlyMap<unknown, unknown>): Pair | undefined {
  const node = targets.get(given) ?? given;
  if (!isMap(node)) return undefined;
  const own = node.items.find((pair) => isScalar(pair.key) && pair.key.value === key);
  if (own) return own;
  const merged = node.items.flatMap((pair) => mergedBy(pair, targets));
  return merged.map((map) => pairOf(map, key, targets)).find(Boolean);
}

function offsetOf(given: unknown, [key, ...rest]: Path, targets: ReadonlyMap<unknown, unknown>): number | undefined {
  const node = targets.get(given) ?? given;
  if (isSeq(node) && typeof key === 'number') {
    const item = node.items[key];
    return offsetOf(item, rest, targets) ?? (isNode(item) ? item.range?.[0] : undefined);
  }
  const pair = pairOf(node, key, targets);
  return pair && isNode(pair.key) ? (offsetOf(pair.value, rest, targets) ?? pair.key.range?.[0]) : undefined;
}

/** The values of `textKeys` are text, whatever they look like. */
export function parseYaml(file: string, bytes: Buffer, textKeys: readonly string[] = []): Source {
  const text = decodeFileText(bytes, stripComments);
  const lineCounter = new LineCounter();
  const document = parseDocument(text, {
    lineCounter,
    // The parser's own display of an error would show the line, and that may hold a secret.
    prettyErrors: false,
    merge: true,
    uniqueKeys: (a, b) => isScalar(a) && isScalar(b) && a.value === b.value && a.source === b.source,
  });
  const fail: Fail = (offset, message) => {
    const { line, col } = lineCounter.linePos(offset);
    throw new FramegateError('BAD_CONFIG', `${file}:${line}:${col}: ${message}`);
  };
  const [issue] = [...document.errors, ...document.warnings];
  if (issue) {
    if (issue.code === 'MULTIPLE_DOCS') fail(issue.pos[0], 'a second YAML document begins here; remove the ---');
    const advice = adviceOn(issue, text.split('\n')[lineCounter.linePos(issue.pos[0]).line - 1] ?? '');
    fail(issue.pos[0], advice ? `${issue.message}; ${advice}` : issue.message);
  }
  const targets = resolveAliases(document, fail);
  checkPairs(document, targets, fail);
  keepNames(document, textKeys);
  return {
    data: document.toJS({ maxAliasCount: -1 }),
    lineOf(path) {
      const offset = offsetOf(document.contents, path, targets);
      return offset === undefined ? undefined : lineCounter.linePos(offset).line;
    },
  };
}
