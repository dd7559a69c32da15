// Builds dist/: the Node entry points, the files served to browsers, the config schema, and with --types the declarations.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const forRelease = process.argv.includes('--types');
if (forRelease) rmSync('dist', { recursive: true, force: true });

const common = { bundle: true, format: 'esm', target: 'es2022', logLevel: 'warning' };

// One build with shared chunks, so that `FramegateError` is the same class from every entry point.
await build({
  ...common,
  entryPoints: {
    index: 'server/index.ts',
    cli: 'server/cli/main.ts',
    client: 'client/index.ts',
    'client-node': 'client/node.ts',
    devices: 'client/devices.ts',
    framing: 'shared/framing/index.ts',
    layout: 'shared/layout/index.ts',
    'layout-node': 'server/layout.ts',
    schema: 'server/config/bridge-schema.ts',
  },
  outdir: 'dist',
  chunkNames: 'chunks/[hash]',
  splitting: true,
  // Puts constants in place of their names, which a user's own bundler cannot do across these chunks.
  minifySyntax: true,
  platform: 'node',
  packages: 'external',
});
chmodSync('dist/cli.js', 0o755);

await build({
  ...common,
  entryPoints: [
    { in: 'client/index.ts', out: 'client' },
    { in: 'client/devices.ts', out: 'devices' },
    { in: 'shared/layout/index.ts', out: 'layout' },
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

if (forRelease)
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '--emitDeclarationOnly'], { stdio: 'inherit' });
