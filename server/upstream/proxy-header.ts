// The PROXY protocol's opening header, which tells a backend who the client is.
import { isIP, isIPv4 } from 'node:net';
import { type Endpoint, parseIp } from '../net/addresses.js';

const SIGNATURE = Buffer.from('0d0a0d0a000d0a515549540a', 'hex');
const PROXY_COMMAND = 0x21;
const LOCAL_COMMAND = 0x20;
const TCP_OVER_IPV4 = 0x11;
const TCP_OVER_IPV6 = 0x21;

function twoBytes(value: number): Buffer {
  return Buffer.from([value >> 8, value & 0xff]);
}

export function proxyHeader(version: 'v1' | 'v2', client: Endpoint, bridge: Endpoint): Buffer {
  const given = [client, bridge].map(({ host }) => host.replace(/%.*/, ''));
  // A client of an app that listens on a unix socket has no address.
  if (!given.every(isIP)) {
    return version === 'v1'
      ? Buffer.from('PROXY UNKNOWN\r\n')
      : Buffer.concat([SIGNATURE, Buffer.from([LOCAL_COMMAND, 0, 0, 0])]);
  }
  const ipv4 = given.every(isIPv4);
  const hosts = given.map((host) => (!ipv4 && isIPv4(host) ? `::ffff:${host}` : host));
  if (version === 'v1') {
    return Buffer.from(`PROXY ${ipv4 ? 'TCP4' : 'TCP6'} ${hosts.join(' ')} ${client.port} ${bridge.port}\r\n`);
  }
  const body = Buffer.concat([
    Buffer.from(hosts.flatMap((host) => parseIp(host).toByteArray())),
    twoBytes(client.port),
    twoBytes(bridge.port),
  ]);
  const kind = Buffer.from([PROXY_COMMAND, ipv4 ? TCP_OVER_IPV4 : TCP_OVER_IPV6]);
  return Buffer.concat([SIGNATURE, kind, twoBytes(body.length), body]);
}
