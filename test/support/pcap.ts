// A pcap file of whole TCP conversations, with raw IPv4 as its link.
const [FIN, SYN, ACK] = [1, 2, 16];

function record(time, [from, to], flags, text) {
  const packet = Buffer.concat([Buffer.alloc(40), Buffer.from(text, 'latin1')]);
  packet.set([0x45, 0, packet.length >> 8, packet.length & 255, 0, 0, 0, 0, 64, 6, 0, 0, ...from.ip, ...to.ip]);
  packet.writeUInt16BE(from.port, 20);
  packet.writeUInt16BE(to.port, 22);
  packet.writeUInt32BE(from.sequence, 24);
  packet.writeUInt32BE(to.sequence, 28);
  packet.set([0x50, flags], 32);
  from.sequence += text.length + (flags & (SYN | FIN) ? 1 : 0);
  return [Buffer.from(Uint32Array.of(time / 1000, (time % 1000) * 1000, packet.length, packet.length).buffer), packet];
}

function endpoint(address) {
  const [host, port] = address.split(':');
  return { ip: host.split('.').map(Number), port: Number(port), sequence: 1000 };
}

/** `turns` are Latin-1 text, the client's and the backend's by turns. Packets are 1 ms apart. */
export function pcapOf(conversations) {
  const parts = [Buffer.from(Uint32Array.of(0xa1b2c3d4, 0x40002, 0, 0, 65_535, 101).buffer)];
  for (const [index, conversation] of conversations.entries()) {
    const { backend = '192.0.2.10:4001', greeting, turns, fromStart = true, closedBy } = conversation;
    const up = [endpoint(`192.0.2.1:${40_000 + index}`), endpoint(backend)];
    const down = up.toReversed();
    const add = (direction, flags, text = '') => parts.push(...record(parts.length >> 1, direction, flags, text));
    if (fromStart) add(up, SYN);
    if (fromStart) add(down, SYN | ACK);
    if (greeting) add(down, ACK, greeting);
    for (const [at, text] of turns.entries()) add(at % 2 ? down : up, ACK, text);
    if (closedBy) add(closedBy === 'backend' ? down : up, FIN | ACK);
  }
  return Buffer.concat(parts);
}
