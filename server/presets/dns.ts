import type { SocketRules } from '../model/replies.js';

const HEADER_SIZE = 12;
const TRANSFERS: Readonly<Record<number, string>> = { 251: 'IXFR', 252: 'AXFR' };

function questionType(message: Buffer): number {
  let at = HEADER_SIZE;
  // A label's first byte is its length, up to 63; above that it begins a two-byte pointer, which ends the name.
  while (message[at] && (message[at] as number) < 64) at += (message[at] as number) + 1;
  at += message[at] ? 2 : 1;
  return at + 2 <= message.length ? message.readUInt16BE(at) : 0;
}

export function dnsRules(): SocketRules {
  return {
    refuse(message, awaitsReply) {
      if (message.length < HEADER_SIZE) return `a DNS message has a header of ${HEADER_SIZE} bytes`;
      const transfer = awaitsReply ? TRANSFERS[questionType(message)] : undefined;
      return transfer && `${transfer} is answered with many messages; use send() and messages() on a dedicated route`;
    },
  };
}
