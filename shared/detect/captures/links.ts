// Where the IP header is, behind each kind of link header. The numbers are those of the LINKTYPE_ registry.
import { uint16, uint32 } from './packet.js';

export const LINKS = { loopback: 0, ethernet: 1, raw: 101, cooked: 113, cooked2: 276 } as const;

/** Gives undefined for a packet that is not IP. */
type IpFinder = (bytes: Uint8Array) => number | undefined;

const IP_TYPES = [0x0800, 0x86dd];
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
const PPPOE_TYPE = 0x8864;
const PPP_IP_TYPES = [0x21, 0x57];
/** AF_INET, and AF_INET6 as each system numbers it. */
const IP_FAMILIES = [2, 10, 23, 24, 28, 30];

function byEtherType(typeAt: number, headerSize: number): IpFinder {
  return (bytes) => {
    let type = uint16(bytes, typeAt);
    let at = headerSize;
    for (; VLAN_TYPES.includes(type); at += 4) type = uint16(bytes, at + 2);
    if (type === PPPOE_TYPE) return PPP_IP_TYPES.includes(uint16(bytes, at + 6)) ? at + 8 : undefined;
    return IP_TYPES.includes(type) ? at : undefined;
  };
}

/** The family is in the byte order of the machine that captured. */
const byFamily: IpFinder = (bytes) => {
  const family = uint32(bytes, 0);
  return IP_FAMILIES.includes(family) || IP_FAMILIES.includes(family / 2 ** 24) ? 4 : undefined;
};

const IP_FINDERS = new Map<number, IpFinder>([
  [LINKS.ethernet, byEtherType(12, 14)],
  [LINKS.cooked, byEtherType(14, 16)],
  [LINKS.cooked2, byEtherType(0, 20)],
  [LINKS.loopback, byFamily],
  [108, byFamily],
  ...[LINKS.raw, 12, 14, 228, 229].map((link): [number, IpFinder] => [link, () => 0]),
]);

const UNREAD_LINKS: Readonly<Record<string, readonly number[]>> = {
  PPP: [9, 50, 51, 204],
  'Wi-Fi': [105, 119, 127, 163, 192],
  USB: [186, 189, 220, 249, 266, 288],
  Bluetooth: [187, 201, 251, 254, 255, 256],
  CAN: [227],
  NFLOG: [239],
  'a serial line': [250],
  'exported PDUs': [252],
  PKTAP: [149, 258],
};

export function ipFinderFor(link: number): IpFinder | undefined {
  return IP_FINDERS.get(link);
}

export function describeLink(link: number): string {
  const [name] = Object.entries(UNREAD_LINKS).find(([, links]) => links.includes(link)) ?? [];
  return `link type ${link}${name ? ` (${name})` : ''}`;
}
