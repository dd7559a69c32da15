// Clients on bare sockets, for sending what no library would. The benchmark uses them too, so they need no test runner.
import { once } from 'node:events';
import { connect } from 'node:net';

export const RECORDS = 'Sec-WebSocket-Protocol: framegate.v1';
export const SOCKET_IO = '/socket.io/?EIO=4&transport=websocket';

export function upgradeRequest(path, ...headers) {
  const fixed = ['Host: 127.0.0.1', 'Connection: Upgrade', 'Upgrade: websocket', 'Sec-WebSocket-Version: 13'];
  return [`GET ${path} HTTP/1.1`, ...fixed, `Sec-WebSocket-Key: ${'A'.repeat(22)}==`, ...headers, '', ''].join('\r\n');
}

/** As docs/reference/protocol.md has it, with none of the project's code. */
export function record(type, id = 0, value = 0, body = '') {
  const header = Buffer.alloc(13);
  header[0] = type;
  for (const [index, field] of [id, value, Buffer.byteLength(body)].entries())
    header.writeUInt32BE(field, 1 + 4 * index);
  return Buffer.concat([header, Buffer.from(body)]);
}

/** A client's WebSocket frame, masked with zeros. */
export function frame(opcode, payload) {
  const bytes = Buffer.from(payload);
  const { length } = bytes;
  const digits = (count) =>
    Array.from({ length: count }, (_, index) => Math.floor(length / 256 ** (count - 1 - index)) % 256);
  const size = length < 126 ? [0x80 | length] : length < 65_536 ? [0xfe, ...digits(2)] : [0xff, ...digits(8)];
  return Buffer.concat([Buffer.from([0x80 | opcode, ...size, 0, 0, 0, 0]), bytes]);
}

/** A socket that has sent `first`, and then each step's bytes once it has read the step's text. */
export async function rawClient(url, first, ...steps) {
  const socket = connect({ host: '127.0.0.1', port: new URL(url).port }).on('error', () => {});
  let text = '';
  const onData = (chunk) => {
    text += chunk.toString('latin1');
  };
  socket.on('data', onData).write(first);
  for (const [awaited, bytes] of steps) {
    while (!text.includes(awaited)) await once(socket, 'data');
    if (bytes) socket.write(bytes);
  }
  return socket.off('data', onData);
}

export const ENTRANCES = {
  plain: (url, route) => rawClient(url, upgradeRequest(`/${route}`), [' 101 ']),
  records: (url, route) =>
    rawClient(url, upgradeRequest(`/${route}`, RECORDS), [' 101 ', frame(2, record(0x01, 0, 0, '{}'))], ['"calls"']),
  socketIo: (url, route) =>
    rawClient(url, upgradeRequest(SOCKET_IO), ['"sid"', frame(1, `40/${route},`)], [`40/${route},`]),
};
