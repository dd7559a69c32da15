// The `path` option, and how it bears on the cluster's `advertise`.
import type { ClusterConfig } from '../model/bridge.js';

const EXAMPLE = 'write it as /tools/tcp';

/** Returns the path with a slash at the start and none at the end, so the root is empty. */
export function parseBasePath(text: string): string {
  const shown = JSON.stringify(text);
  if (/^[a-z]:[\\/]/i.test(text)) {
    const advice = 'Git Bash rewrites what begins with a slash, so leave the slash out, as in tools/tcp';
    throw new Error(`${shown} is a Windows path; ${advice}`);
  }
  if (text.includes('://')) throw new Error(`${shown} is a URL, and only its path belongs here; ${EXAMPLE}`);
  const segments = text.split('/').filter(Boolean);
  // Clients differ in how they normalise dots and percent-escapes, so a path that has them might never match.
  if (segments.some((segment) => /^\.\.?$/.test(segment))) throw new Error(`${shown} has a . or .. in it; ${EXAMPLE}`);
  const odd = /[^\w.~/-]/u.exec(text)?.[0];
  if (odd) throw new Error(`${shown} has ${JSON.stringify(odd)} in it; use only letters, digits, / - _ . and ~`);
  return segments.map((segment) => `/${segment}`).join('');
}

/** An `advertise` that has a path of its own stays as it is, since a proxy may rewrite that. */
export function advertiseUnder(path: string, cluster: ClusterConfig): ClusterConfig {
  const url = new URL(cluster.advertise);
  return path && url.pathname === '/' ? { ...cluster, advertise: new URL(path, url).href } : cluster;
}
