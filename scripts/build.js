// Builds dist/: the ES modules, the files served to browsers and the config schema. --release adds CommonJS and types.
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildDeclarations } from './declarations.js';
import { LIBRARY, NODE_VARIANTS, SDK } from './entry-points.js';
import { BUNDLED_PACKAGES, buildCommonJs, buildEsm, COMMON } from './modules.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const forRelease = process.argv.includes('--release');
if (forRelease) rmSync('dist', { recursive: true, force: true });

const modules = { ...LIBRARY, ...NODE_VARIANTS };
await buildEsm({ ...modules, cli: 'server/cli/main.ts', schema: 'server/config/bridge-schema.ts' }, 'dist');
chmodSync('dist/cli.js', 0o755);
for (const name of BUNDLED_PACKAGES) cpSync(`node_modules/${name}/LICENSE`, `dist/licenses/${name}.txt`);

await build({
  ...COMMON,
  entryPoints: [
    // The SDK is served as a user's bundler would make it.
    ...Object.entries({ ...SDK, client: 'dist/client.js' }).map(([out, source]) => ({ in: source, out })),
    ...['main.ts', 'console.css', 'console.html', 'console.svg'].map((file) => ({
      in: `client/console/${file}`,
      out: 'console',
    })),
  ],
  outdir: 'dist/browser',
  loader: { '.html': 'copy', '.svg': 'copy' },
  minify: true,
});

const { jsonSchema } = await import('../dist/schema.js');
writeFileSync('dist/schema.json', `${JSON.stringify(jsonSchema(), null, 2)}\n`);

if (forRelease) {
  await buildCommonJs(modules, 'dist/cjs');
  buildDeclarations(LIBRARY, 'dist/types');
}
