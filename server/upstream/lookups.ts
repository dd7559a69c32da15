// The system's resolver runs on a few threads that the whole process shares, and a lookup cannot be called off. So a
// name has one lookup at a time, however many wait for it.

import dns from 'node:dns';
import { promisify } from 'node:util';

export type Resolver = (host: string, signal: AbortSignal) => Promise<string[]>;

const underWay = new Map<string, Promise<string[]>>();
/** The queue of `resolveUnlistedName`. Each function starts one lookup, and the first is under way. */
const unlisted = new Set<() => Promise<unknown> | undefined>();

export function resolveName(host: string): Promise<string[]> {
  let lookup = underWay.get(host);
  if (!lookup) {
    lookup = promisify(dns.lookup)(host, { all: true })
      .then((found) => [...new Set(found.map(({ address }) => address))])
      .finally(() => underWay.delete(host));
    underWay.set(host, lookup);
  }
  return lookup;
}

/**
 * For a name that a client chose and the config does not list. Such lookups run one at a time, so that slow ones leave
 * threads for the names in the config. `isWanted` is asked just before the lookup starts.
 */
export function resolveUnlistedName(host: string, signal: AbortSignal, isWanted: () => boolean): Promise<string[]> {
  return new Promise((resolve, reject) => {
    let lookup = underWay.get(host);
    if (lookup && isWanted()) return resolve(lookup);
    const start = (): Promise<unknown> | undefined => {
      if (!isWanted()) return void reject(new Error('the client has left'));
      lookup = resolveName(host);
      return lookup.then(resolve, reject);
    };
    signal.addEventListener('abort', () => lookup || unlisted.delete(start));
    if (unlisted.add(start).size === 1) runUnlisted();
  });
}

async function runUnlisted(): Promise<void> {
  for (const start of unlisted) {
    await start();
    unlisted.delete(start);
  }
}
