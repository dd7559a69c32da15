// The releases that today's code must stay compatible with.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { folderOf } from '../support/commits.js';

/**
 * Oldest first. A new release is one more entry. If it has new options or types, the suite then asks for files that
 * use them, which go in config/NAME/ and consumer/NAME/. The files of a release are never edited afterwards.
 */
const COMMITS = {
  '0.1.0': 'ac481578768a38be7453011a84d91e12d09e1a6f',
};

export const today = { name: 'today', root: fileURLToPath(new URL('../..', import.meta.url)) };

export const releases = Object.entries(COMMITS).map(([name, commit]) => ({
  name,
  commit,
  root: folderOf(commit),
}));

/** The `config` or `consumer` files that were stored with a release, or with an earlier one. */
export function storedFiles(release, kind) {
  return releases
    .slice(0, releases.indexOf(release) + 1)
    .map(({ name }) => fileURLToPath(new URL(`${kind}/${name}`, import.meta.url)))
    .filter((folder) => existsSync(folder))
    .flatMap((folder) => readdirSync(folder).map((file) => join(folder, file)));
}
