// Builds packets, and the files that hold them. The interop suite has tcpdump confirm that they are what they claim.
import { readConversations } from '../../../shared/detect/capture.js';
import { bytes, hex, text } from '../framing/replay.js';

export const [FIN, SYN, RST, PSH, ACK] = [1, 2, 4, 8, 16];
export const BACKEND_PORT = 4001;

function number(size, value, little = false) {
  const field = hex(
    BigInt(value)
      .toString(16)
      .padStart(2 * size, '0'),
  );
  return little ? field.reverse() : field;
}
const u16 = (value, little) => number(2, value, little);
const u32 = (value, little) => number(4, value >>> 0, little);
const join = (...parts) => Buffer.concat(parts);

/** One IP packet between hosts 1, the client, and 2. It is UDP if it has no `seq`. */
export function ip({
  from,
  data = '',
  seq,
  ack = 0,
  flags = ACK,
  version = 4,
  ports = [50_000, BACKEND_PORT],
  ...more
}) {
  const [source, destination] = from === 'client' ? [0, 1] : [1, 0];
  const isTcp = seq !== undefined;
  const header = isTcp
    ? join(u32(seq), u32(ack), Buffer.of(0x60, flags), hex('ffff 0000 0000 01010101'))
    : join(u16(8 + data.length), u16(0));
  const body = join(u16(ports[source]), u16(ports[destination]), header, bytes(data));
  const protocol = Buffer.of(isTcp ? 6 : 17);
  const hosts = (prefix) => join(hex(prefix), Buffer.of(source + 1), hex(prefix), Buffer.of(destination + 1));
  if (version === 4) {
    const fragment = u16(more.isFragment ? 0x2000 : 0);
    return join(
      hex('4600'),
      u16(24 + body.length),
      u16(0),
      fragment,
      hex('40'),
      protocol,
      u16(0),
      hosts('c00002'),
      hex('01010100'),
      body,
    );
  }
  // Destination options, or else the header of a first fragment.
  const [next, extension] = more.isFragment ? ['2c', '00 0001 00000001'] : ['3c', '00 0104 00000000'];
  const addresses = hosts(`20010db8${'00'.repeat(11)}`);
  return join(hex('60000000'), u16(8 + body.length), hex(`${next}40`), addresses, protocol, hex(extension), body);
}

/** The segments of a connection: three that open it, one for each `[side, text]`, and the client's close. */
export function connection(turns, { client = 1000, backend = 900_000, ...more } = {}) {
  const next = { client, backend };
  const send = (from, flags, data = '') => {
    const segment = {
      from,
      flags,
      data,
      seq: next[from],
      ack: next[from === 'client' ? 'backend' : 'client'],
      ...more,
    };
    next[from] += data.length + (flags & (SYN | FIN) ? 1 : 0);
    return segment;
  };
  return [
    send('client', SYN),
    send('backend', SYN | ACK),
    send('client', ACK),
    ...turns.map(([from, data]) => send(from, PSH | ACK, data)),
    send('client', FIN | ACK),
    send('backend', FIN | ACK),
    send('client', ACK),
  ];
}

const isIpv4 = (packet) => packet[0] >> 4 === 4;
const typeOf = (packet) => hex(isIpv4(packet) ? '0800' : '86dd');
const MACS = '020000000001 020000000002';

/** Each link's number, and what it makes of an IP packet. */
export const LINKS = {
  Ethernet: [1, (packet) => join(hex(MACS), typeOf(packet), packet)],
  'padded Ethernet': [1, (packet) => join(hex(MACS), typeOf(packet), packet, Buffer.alloc(6, 0xee))],
  'two VLAN tags': [1, (packet) => join(hex(`${MACS} 88a8 0005 8100 0007`), typeOf(packet), packet)],
  'Linux cooked': [113, (packet) => join(hex('0000 0001 0006 0200000000010000'), typeOf(packet), packet)],
  'Linux cooked v2': [276, (packet) => join(typeOf(packet), hex('0000 00000001 0001 00 06 0200000000010000'), packet)],
  'macOS loopback': [0, (packet) => join(u32(isIpv4(packet) ? 2 : 30, true), packet)],
  'OpenBSD loopback': [108, (packet) => join(u32(isIpv4(packet) ? 2 : 24), packet)],
  'raw IP': [101, (packet) => packet],
};

/** Packets are 1.5 ms apart. */
export function pcap(
  segments,
  { link: [link, wrap] = LINKS.Ethernet, little = true, nano = false, snap = 65_535 } = {},
) {
  const words = (...values) => join(...values.map((value) => u32(value, little)));
  const records = segments.map((segment, index) => {
    const packet = wrap(ip(segment));
    const kept = packet.subarray(0, snap);
    const micros = 999_000 + index * 1500;
    const time = [1_800_000_000 + Math.floor(micros / 1e6), (micros % 1e6) * (nano ? 1000 : 1)];
    return join(words(...time, kept.length, packet.length), kept);
  });
  const header = [words(nano ? 0xa1b23c4d : 0xa1b2c3d4), u16(2, little), u16(4, little), words(0, 0, snap, link)];
  return Buffer.concat([...header, ...records]);
}

/** One section, whose packets take turns among `interfaces`, 125 ms apart. `resolution` is the if_tsresol option. */
export function pcapng(segments, { interfaces = [{}], little = true, simple = false } = {}) {
  const words = (...values) => join(...values.map((value) => u32(value, little)));
  const block = (type, ...parts) => {
    const body = join(...parts);
    const size = 12 + 4 * Math.ceil(body.length / 4);
    return join(words(type, size), body, Buffer.alloc(size - 12 - body.length), words(size));
  };
  const option = (code, value) =>
    join(u16(code, little), u16(value.length, little), value, Buffer.alloc(-value.length & 3));
  const descriptions = interfaces.map(({ link = LINKS.Ethernet, resolution, offset }) =>
    block(
      1,
      u16(link[0], little),
      Buffer.alloc(6),
      option(2, bytes('eth10')),
      ...(resolution === undefined ? [] : [option(9, Buffer.of(resolution))]),
      ...(offset === undefined ? [] : [option(14, number(8, offset, little))]),
    ),
  );
  const packets = segments.map((segment, index) => {
    const id = index % interfaces.length;
    const { link = LINKS.Ethernet, resolution = 6, offset = 0 } = interfaces[id];
    const packet = link[1](ip(segment));
    if (simple) return block(3, words(packet.length), packet);
    const perSecond = (resolution & 0x80 ? 2n : 10n) ** BigInt(resolution & 0x7f);
    const ticks = (BigInt(8 * (1_800_000_000 - offset) + index) * perSecond) / 8n;
    return block(6, words(id, Number(ticks >> 32n), Number(ticks & 0xffffffffn), packet.length, packet.length), packet);
  });
  const section = block(0x0a0d0d0a, words(0x1a2b3c4d), u16(1, little), u16(0), Buffer.alloc(8, 0xff));
  const noNames = block(4, words(0));
  return Buffer.concat([section, ...descriptions, noNames, ...packets]);
}

export const turnsOf = ({ chunks }) => chunks.map((chunk) => [chunk.from, text(chunk.bytes)]);

export const sentBy = (side, turns) => turns.map(([from, data]) => (from === side ? data : '')).join('');

/** The file's conversations, each with its `turns`. */
export function read(file, format, port) {
  const reading = readConversations(file, format, port);
  const conversations = reading?.conversations.map((each) => ({ ...each, turns: turnsOf(each) }));
  return reading && { ...reading, conversations };
}
