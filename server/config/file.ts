import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { FramegateError, messageOf } from '../../shared/errors.js';
import { isObject } from '../../shared/objects.js';
import type { BridgeConfig } from '../model/bridge.js';
import type { BridgeOptions } from './bridge-schema.js';
import { ConfigError, type Path, reject, showOptionError } from './config-error.js';
import { decodeFileText } from './file-text.js';
import { resolveConfig } from './resolve.js';
import { isOptionSet } from './values.js';

/** Options that name a file, which is then found from the config file's folder. */
const FILE_OPTION = /^((routes\.[^.]+\.)?tls\.(ca|cert|key)|auth\.jwt\.jwks)$/;

const BYTES_OPTION = /^routes\.[^.]+\.(handshake\.\d+\.send|heartbeat\.send|nak)$/;

interface Source {
  readonly data: unknown;
  lineOf(path: Path): number | undefined;
}

export interface ConfigFile {
  readonly options: BridgeOptions;
  readonly config: BridgeConfig;
}

/** The line of the deepest part of `path` that the file has. */
function offsetOf(node: unknown, [key, ...rest]: Path): number | undefined {
  if (isSeq(node) && typeof key === 'number') {
    const item = node.items[key];
    return offsetOf(item, rest) ?? (isNode(item) ? item.range?.[0] : undefined);
  }
  const pair = isMap(node)
    ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
    : undefined;
  return pair && isNode(pair.key) ? (offsetOf(pair.value, rest) ?? pair.key.range?.[0]) : undefined;
}

/** The parser's messages say which rule is broken, and rarely what broke it. */
function adviceOn(code: string, line: string): string {
  if (code === 'BAD_DQ_ESCAPE') return '; double the backslash, or in YAML use single quotes';
  if (/[\u00a0\u2007\u202f\u3000]/.test(line)) return '; the line holds a non-breaking space, so retype its spaces';
  if (/^\s*(\/\/|\/\*)/.test(line)) return '; remove this comment, or begin it with #';
  return line.startsWith('```') ? '; remove the Markdown fence' : '';
}

/** JSON is YAML, so one parser serves both, and gives lines for both. */
function parseText(file: string, text: string): Source {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true });
  // The parser's own display of an error would show the line, and that may hold a secret.
  const [issue] = [...document.errors, ...document.warnings];
  if (issue) {
    const { line, col } = lineCounter.linePos(issue.pos[0]);
    const advice = adviceOn(issue.code, text.split('\n')[line - 1] ?? '');
    throw new FramegateError('BAD_CONFIG', `${file}:${line}:${col}: ${issue.message}${advice}`);
  }
  return {
    data: document.toJS(),
    lineOf(path) {
      const offset = offsetOf(document.contents, path);
      return offset === undefined ? undefined : lineCounter.linePos(offset).line;
    },
  };
}

async function importModule(file: string, bytes: Buffer): Promise<Source> {
  if (bytes.includes(0)) throw new Error('Node reads JavaScript only as UTF-8; save the file as UTF-8');
  const lines = decodeFileText(bytes).split('\n');
  // Modules are cached by URL. An unchanged file keeps its functions, so its routes count as unchanged.
  const version = createHash('sha256').update(bytes).digest('hex');
  delete createRequire(import.meta.url).cache[resolve(file)];
  const module: { default?: unknown } = await import(`${pathToFileURL(file).href}?${version}`);
  if (module.default === undefined) throw new Error('it has no default export; write export default { routes: ... }');
  return {
    data: module.default,
    // Code has no tree of options to look in, so each key is taken where it next stands.
    lineOf(path) {
      let line: number | undefined;
      for (const key of path.filter((part) => /^[\w-]+$/.test(String(part)))) {
        const found = lines.findIndex(
          (text, at) => at >= (line ?? 0) && new RegExp(`\\b${key}['"]?\\s*[:(]`).test(text),
        );
        if (found >= 0) line = found;
      }
      return line === undefined ? undefined : line + 1;
    },
  };
}

function interpolate(value: unknown, path: Path, folder: string): unknown {
  if (Array.isArray(value)) return value.map((item, index) => interpolate(item, [...path, index], folder));
  if (isOptionSet(value)) {
    const members = Object.entries(value).map(([key, member]) => [key, interpolate(member, [...path, key], folder)]);
    return Object.fromEntries(members);
  }
  if (typeof value !== 'string') return value;
  const text = value.replace(/\$\{([A-Za-z_]\w*)\}/g, (_, name: string) => {
    const found = process.env[name] ?? reject(path, `the environment variable ${name} is not set`);
    // Taken as it is: a backslash in a password is not an escape.
    return BYTES_OPTION.test(path.join('.')) ? found.replaceAll('\\', '\\\\') : found;
  });
  return FILE_OPTION.test(path.join('.')) && !/^https?:/i.test(text) ? resolve(folder, text) : text;
}

async function readSource(file: string): Promise<Source> {
  try {
    const bytes = readFileSync(file);
    return /^\.[cm]?js$/i.test(extname(file))
      ? await importModule(file, bytes)
      : parseText(file, decodeFileText(bytes));
  } catch (error) {
    if (error instanceof FramegateError) throw error;
    throw new FramegateError('BAD_CONFIG', `${file}: ${messageOf(error)}`);
  }
}

/** Reads and checks a config file. Each error names the file, the line and the option. */
export async function loadConfigFile(file: string, overrides: Partial<BridgeOptions> = {}): Promise<ConfigFile> {
  const source = await readSource(file);
  try {
    const data = interpolate(source.data, [], dirname(file));
    const options = isObject(data) ? { ...data, ...overrides } : data;
    return { config: resolveConfig(options), options: options as BridgeOptions };
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    const lines = error.optionErrors.map((optionError) => {
      const line = source.lineOf(optionError.path);
      return `${file}${line ? `:${line}` : ''}: ${showOptionError(optionError)}`;
    });
    throw new FramegateError('BAD_CONFIG', lines.join('\n'));
  }
}
