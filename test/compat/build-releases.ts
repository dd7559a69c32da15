// Vitest's global setup.
import { buildCommit } from '../support/commits.js';
import { releases } from './releases.js';

export async function setup() {
  for (const { commit } of releases) await buildCommit(commit);
}
