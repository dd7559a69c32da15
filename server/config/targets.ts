import { isIP } from 'node:net';
import type { TargetRule } from '../model/route.js';
import { parseRanges } from '../net/addresses.js';
import { parseAddress } from '../upstream/connectors/connector-table.js';

export function parseTarget(text: string): TargetRule {
  const prefix = /\/\d+(?=\]?:\d+$)/.exec(text)?.[0] ?? '';
  // The prefix already sets the port apart, so an IPv6 range needs no brackets.
  const bracketed = text.replace(/^(\w+:\/\/)?([\da-f]*:[\da-f:.]*)(?=\/\d+:\d+$)/i, '$1[$2]');
  const address = parseAddress(bracketed.replace(/\/\d+(?=\]?:\d+$)/, ''));
  const { takesPath, scheme } = address.connector;
  if (takesPath) throw new Error(`a target is host:port or CIDR:port, not a ${scheme} socket`);
  return { ...address, range: prefix || isIP(address.host) ? parseRanges([address.host + prefix]) : undefined };
}
