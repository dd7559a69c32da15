import { isIP } from 'node:net';
import { type AddressTest, type NetworkAddress, parseAddress, parseRanges } from '../net/addresses.js';

/** One entry of `targets`: a range of addresses, or else a host name, on one port. */
export interface TargetRule extends NetworkAddress {
  readonly range: AddressTest | undefined;
}

export function parseTarget(text: string): TargetRule {
  const prefix = /\/\d+(?=\]?:\d+$)/.exec(text)?.[0] ?? '';
  // The prefix already sets the port apart, so an IPv6 range needs no brackets.
  const bracketed = text.replace(/^(\w+:\/\/)?([\da-f]*:[\da-f:.]*)(?=\/\d+:\d+$)/i, '$1[$2]');
  const address = parseAddress(bracketed.replace(/\/\d+(?=\]?:\d+$)/, ''));
  if (address.protocol === 'unix') throw new Error('a target is host:port or CIDR:port, not a unix socket');
  return { ...address, range: prefix || isIP(address.host) ? parseRanges([address.host + prefix]) : undefined };
}
