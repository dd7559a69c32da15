// Bundles entry points as ES modules, and as CommonJS.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build, transform } from 'esbuild';
import { INTERNAL_PROPERTIES } from './sdk-properties.js';

export const COMMON = { bundle: true, format: 'esm', target: 'es2022', logLevel: 'warning' };

/** Every start needs these to read the config. Loading their 170 files one by one would take a quarter of start-up. */
export const BUNDLED_PACKAGES = ['yaml', 'zod'];
const DEPENDENCIES = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')).dependencies;

const SPLIT = {
  ...COMMON,
  // Shared chunks, so that a program that loads several entry points loads their common code once.
  splitting: true,
  // Puts constants in place of their names, which a user's own bundler cannot do across these chunks.
  minifySyntax: true,
  platform: 'node',
  external: Object.keys(DEPENDENCIES).filter((name) => !BUNDLED_PACKAGES.includes(name)),
  // Its build for Node is CommonJS, from which unused code cannot be left out.
  alias: { yaml: './node_modules/yaml/browser/index.js' },
  // A CommonJS file of the source stays one, so that its `require` calls stay as they are.
  loader: { '.cjs': 'copy' },
};

/** @param {Record<string, string>} entryPoints @param {string} outdir */
export async function buildEsm({ client, ...entryPoints }, outdir) {
  await build({ ...SPLIT, entryPoints, outdir, chunkNames: 'chunks/[hash]', assetNames: 'chunks/[name]' });
  // On its own, because the bridge uses some of those names too.
  const mangleProps = new RegExp(`^(${INTERNAL_PROPERTIES.join('|')})$`);
  await build({ ...COMMON, entryPoints: { client }, outdir, minifySyntax: true, mangleProps });
}

/** esbuild splits only ES modules, so each is converted afterwards. @type {typeof buildEsm} */
export async function buildCommonJs(entryPoints, outdir) {
  const options = { entryPoints, outdir, chunkNames: 'chunk-[hash]', outExtension: { '.js': '.cjs' }, write: false };
  const { outputFiles } = await build({ ...SPLIT, ...options, assetNames: 'copied-[name]' });
  mkdirSync(outdir, { recursive: true });
  /** Copies a file of scripts/commonjs/ beside the output, and returns its specifier. @param {string} name */
  const shim = (name) => {
    cpSync(new URL(`commonjs/${name}`, import.meta.url), join(outdir, name));
    return `"./${name}"`;
  };
  for (const { path, text } of outputFiles) {
    if (basename(path).startsWith('copied-')) {
      writeFileSync(path, text);
      continue;
    }
    let source = text
      .replaceAll('import.meta.url', 'require("node:url").pathToFileURL(__filename).href')
      .replaceAll('import("jose")', () => `require(${shim('import-esm.cjs')})("jose")`);
    if (/\bnew Text(De|En)coder\b/.test(source))
      source = `import { TextDecoder, TextEncoder } from ${shim('text-coding.cjs')};\n${source}`;
    const { code } = await transform(source, {
      format: 'cjs',
      platform: 'node',
      target: COMMON.target,
      logLevel: COMMON.logLevel,
      // The extension makes a default import mean what it does in Node.
      sourcefile: `${path}.mjs`,
      // Jest refuses import(), so the other packages that load on demand are required.
      supported: { 'dynamic-import': false },
      banner: '"use strict";',
    });
    writeFileSync(path, code);
  }
}
