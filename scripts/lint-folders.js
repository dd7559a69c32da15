// Fails if folders of the source import one another, or break the server's layers. Biome does the same for files.
import { readdirSync, readFileSync } from 'node:fs';
import { posix, sep } from 'node:path';

/** A folder of server/ may import only those before it. `.` stands for the files in server/ itself. */
const LAYERS =
  `util net model telemetry interceptors upstream payloads mock dispatch session routes cluster access transports
  http presets config . demo cli`.split(/\s+/);

/** @param {string} folder @returns {string | undefined} */
function layerOf(folder) {
  const [top, layer = '.'] = folder.split('/');
  return top === 'server' ? layer : undefined;
}

/** @returns {{ file: string, from: string, to: string }[]} */
function importsBetweenFolders() {
  const files = ['shared', 'client', 'server']
    .flatMap((top) => readdirSync(top, { recursive: true }).map((name) => `${top}/${name.replaceAll(sep, '/')}`))
    .filter((file) => file.endsWith('.ts'));
  return files.flatMap((file) => {
    const from = posix.dirname(file);
    const paths = [...readFileSync(file, 'utf8').matchAll(/\b(?:from |import |import\()'(\.[^']*)'/g)];
    return paths
      .map(([, path]) => ({ file, from, to: posix.dirname(posix.join(from, path)) }))
      .filter(({ to }) => to !== from);
  });
}

const imports = importsBetweenFolders();

/** @param {string} start @returns {Set<string>} */
function reachableFrom(start) {
  const reached = new Set([start]);
  for (const folder of reached) for (const { from, to } of imports) if (from === folder) reached.add(to);
  return reached;
}

/** @param {{ from: string, to: string }} edge @returns {string | undefined} */
function objection({ from, to }) {
  const [own, other] = [layerOf(from), layerOf(to)];
  if (own && !LAYERS.includes(own)) return `server/${own} has no place among the layers in scripts/lint-folders.js`;
  if (own && other && LAYERS.indexOf(other) > LAYERS.indexOf(own))
    return 'that is a later layer; see docs/reference/architecture.md';
  if (other === 'config' && !['config', '.', 'cli'].includes(own)) return 'take resolved types from server/model';
  if (!own && other) return 'only server/ may import server/, which needs Node';
  if (from.startsWith('shared') && to.startsWith('client')) return 'shared/ may import only itself';
  return reachableFrom(to).has(from) ? 'that makes a cycle of folders' : undefined;
}

for (const edge of imports) {
  const reason = objection(edge);
  if (!reason) continue;
  console.error(`${edge.file} imports ${edge.to}: ${reason}`);
  process.exitCode = 1;
}
