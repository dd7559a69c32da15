import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';
import { dirname, extname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { FramegateError, messageOf } from '../../shared/errors.js';
import { isObject } from '../../shared/objects.js';
import type { BridgeConfig } from '../model/bridge.js';
import { type BridgeOptions, withoutExtensions } from './bridge-schema.js';
import { ConfigError, type OptionError } from './config-error.js';
import { decodeFileText } from './file-text.js';
import { interpolate } from './interpolate.js';
import { type FileStamps, readNamedFile, withFileScope } from './named-files.js';
import { FILE_NOTES, type FileNotes, resolveConfig } from './resolve.js';
import { isOptionSet } from './values.js';
import { parseYaml, type Source, showInFile } from './yaml-source.js';

export interface ConfigFile {
  readonly options: BridgeOptions;
  readonly config: BridgeConfig;
}

/** Strings are matched too, so that the slashes of a URL begin no comment. */
function stripScriptComments(text: string): string {
  return text.replace(/(["'`])(?:\\.|(?!\1)[^\\])*\1|\\.|(\/\/[^\n]*|\/\*.*?\*\/)/gs, (token, _quote, comment) =>
    comment ? token.replace(/[^\n]/g, '') : token,
  );
}

async function importModule(file: string, bytes: Buffer): Promise<Source> {
  if (bytes.includes(0)) throw new Error('Node reads JavaScript only as UTF-8; save the file as UTF-8');
  const lines = decodeFileText(bytes, stripScriptComments).split('\n');
  // Modules are cached by URL. An unchanged file keeps its functions, so its routes count as unchanged.
  const version = createHash('sha256').update(bytes).digest('hex');
  delete createRequire(import.meta.url).cache[resolve(file)];
  const module: { default?: unknown } = await import(`${pathToFileURL(file).href}?${version}`);
  if (module.default === undefined) throw new Error('it has no default export; write export default { routes: ... }');
  return {
    data: module.default,
    // A module has no syntax tree here, so each key of the path is searched for from the line of the key before it.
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

/** For an error that quotes a value such as `$BACKEND`. */
function withVariableAdvice({ path, message }: OptionError): OptionError {
  const name = /^"[^"]*\$([A-Za-z_]\w*)/.exec(message)?.[1];
  return { path, message: name ? `${message}; for an environment variable, write \${${name}}` : message };
}

async function readSource(file: string, stamps: FileStamps | undefined): Promise<Source> {
  try {
    const bytes = withFileScope({ stamps }, () => readNamedFile(file));
    return /^\.[cm]?js$/i.test(extname(file)) ? await importModule(file, bytes) : parseYaml(file, bytes);
  } catch (error) {
    if (error instanceof FramegateError) throw error;
    throw new FramegateError('BAD_CONFIG', `${file}: ${messageOf(error)}`);
  }
}

/**
 * Reads and checks a config file. Each error and warning names the file, the line and the option. `stamps` gets an
 * entry for each file that was read, even if loading then fails.
 */
export async function loadConfigFile(
  file: string,
  overrides: Partial<BridgeOptions> = {},
  stamps?: FileStamps,
): Promise<ConfigFile> {
  const source = await readSource(file, stamps);
  const show = (optionError: OptionError): string => showInFile(file, source, optionError);
  try {
    const written = isOptionSet(source.data) ? withoutExtensions(source.data) : source.data;
    const { data, warnings } = interpolate(written, dirname(file));
    const notes: FileNotes = { warnings, show, scope: { folder: resolve(dirname(file)), stamps } };
    const options = isObject(data) ? { ...data, ...overrides, [FILE_NOTES]: notes } : data;
    return { config: resolveConfig(options), options: options as BridgeOptions };
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    throw new FramegateError('BAD_CONFIG', error.optionErrors.map(withVariableAdvice).map(show).join('\n'));
  }
}
