// A capture may hold many conversations. Those with the same backend are read together, since they share a protocol.

import { countOf } from '../show.js';
import type { Conversation, Side } from './conversation.js';
import { isEncrypted } from './encryption.js';

const MAX_LISTED = 20;

export function bytesFrom(side: Side, conversations: readonly Conversation[]): number {
  let sum = 0;
  for (const { chunks } of conversations) for (const { from, bytes } of chunks) if (from === side) sum += bytes.length;
  return sum;
}

function sizeOf(conversations: readonly Conversation[]): number {
  return bytesFrom('client', conversations) + bytesFrom('backend', conversations);
}

/** Likeliest first: unencrypted before TLS, streams before datagrams, and then the most bytes. */
export function groupByBackend(conversations: readonly Conversation[]): Conversation[][] {
  const groups = new Map<string, Conversation[]>();
  for (const conversation of conversations) {
    const key = `${conversation.datagrams ?? false} ${conversation.addresses?.backend}`;
    const group = groups.get(key);
    if (group) group.push(conversation);
    else groups.set(key, [conversation]);
  }
  return [...groups.values()]
    .map((group) => ({
      group,
      rank: group.every(isEncrypted) ? 2 : Number(!!group[0]?.datagrams),
      size: sizeOf(group),
    }))
    .sort((a, b) => a.rank - b.rank || b.size - a.size)
    .map(({ group }) => group);
}

/** For a device that dialled: a packet capture takes the side that was dialled for the backend. */
export function swapSides(conversation: Conversation): Conversation {
  const { chunks, addresses, closedBy } = conversation;
  const other = { client: 'backend', backend: 'client' } as const;
  return {
    ...conversation,
    chunks: chunks.map((chunk) => ({ ...chunk, from: other[chunk.from] })),
    addresses: addresses && { client: addresses.backend, backend: addresses.client },
    closedBy: closedBy && other[closedBy],
  };
}

export interface Listed {
  readonly client: string | undefined;
  readonly backend: string | undefined;
  readonly transport: 'tcp' | 'udp' | 'tls';
  readonly bytes: number;
  readonly used: boolean;
}

/** The first group is the one that is used. */
export function listConversations(groups: readonly (readonly Conversation[])[]): Listed[] {
  return groups.flatMap((group, rank) =>
    group.map((conversation) => ({
      client: conversation.addresses?.client,
      backend: conversation.addresses?.backend,
      transport: conversation.datagrams ? 'udp' : isEncrypted(conversation) ? 'tls' : 'tcp',
      bytes: sizeOf([conversation]),
      used: rank === 0,
    })),
  );
}

/** Keeps room for the other backends, even if the one that was used has many connections. */
export function showListing(listed: readonly Listed[]): string[] {
  const used = listed.filter((each) => each.used);
  const others = listed.filter((each) => !each.used).slice(0, MAX_LISTED - Math.min(used.length, MAX_LISTED / 4));
  const shown = [...used.slice(0, MAX_LISTED - others.length), ...others];
  const rows = shown.map(({ client = 'a client', backend = 'a backend', transport, bytes, used }) => {
    return `  ${used ? '*' : ' '} ${client} -> ${backend}  (${transport}, ${countOf(bytes, 'byte')})`;
  });
  const hidden = listed.length - shown.length;
  return [
    `The file has ${listed.length} conversations, and those with a * were used. --port picks by the port of either end.`,
    ...rows,
    ...(hidden > 0 ? [`    and ${hidden} more`] : []),
  ];
}
