// The hex view's frames, against what a real bridge writes.

import { expect, test } from 'vitest';
import { rebuildFrame } from '../../../client/console/model/rebuilt-frame.js';
import { tagsOf } from '../../../client/console/model/route-summary.js';
import { checksummed } from '../../../examples/custom-framing/checksummed.js';
import { rawBackend } from '../../support/backends.js';
import { sdk, startRoute } from '../../support/bridge.js';
import { once } from '../../support/waits.js';

const SWITCH = {
  type: 'switch',
  cases: [{ when: Uint8Array.of(6), framing: { type: 'fixed', size: 1 } }],
  otherwise: { type: 'length', offset: 1, size: 1 },
};
const NMEA = { algorithm: 'xor', from: 1, marker: '*', encoding: 'hex', only: /^\$gp/i };

async function start(options) {
  const backend = await rawBackend();
  const bridge = await startRoute(backend, options);
  const [status] = (await (await fetch(`${bridge.http}/routes`)).json()).routes;
  return { backend, bridge, status };
}

/** Latin-1 text, with each run of framing bytes in «». */
function drawn({ bytes, marks }) {
  const characters = [...Buffer.from(bytes).toString('latin1')];
  return characters
    .map((character, at) => (marks?.[at] ? `«${character}»` : character))
    .join('')
    .replaceAll('»«', '');
}

test.each([
  [{ framing: 'CRLF' }, 'SI', 'SI«\r\n»'],
  [{ framing: 'length' }, '\0', '«\0\0\0\x01»\0'],
  [{ framing: { type: 'length', size: 1, offset: 2 } }, 'abcd', 'ab«\x02»cd'],
  [{ framing: { type: 'text-length', size: 2, pad: 'zero' } }, '0', '«01»0'],
  [{ framing: 'netstring' }, '1', '«1:»1«,»'],
  [{ framing: 'varint' }, 'ab', '«\x02»ab'],
  [{ framing: 'octet-count' }, '1', '«1 »1'],
  [{ framing: 'content-length' }, 'C', '«Content-Length: 1\r\n\r\n»C'],
  [{ framing: 'mllp' }, 'MSH', '«\x0b»MSH«\x1c\r»'],
  [{ framing: { type: 'stx-etx', checksum: 'xor' } }, 'A', '«\x02»A«\x03B»'],
  [{ framing: { type: 'delimiter', start: '<', end: '>', escape: '!' } }, 'a>!b', '«<»a«!»>«!»!b«>»'],
  [{ framing: { type: 'delimiter', end: Uint8Array.of(0xfe) } }, 'a', 'a«\xfe»'],
  [{ framing: { type: 'stx-etx', control: ['\\x06'] } }, '\x06', '\x06'],
  [{ framing: { type: 'stx-etx', verbatim: true } }, '\x02a\x03', '«\x02»a«\x03»'],
  [{ framing: { send: 'nul', receive: 'lf' } }, 'a', 'a«\0»'],
  [{ framing: 'slip', charset: 'latin1' }, 'aÀ', '«\xc0»a«\xdb»\xdc«\xc0»'],
  [{ framing: 'cobs' }, 'a\0b', '«\x02»a«\x02»b«\0»'],
  [{ framing: 'scpi' }, '*RST', '*RST«\n»'],
  [{ framing: 'resp' }, '+OK\r\n', '+OK\r\n'],
  [{ framing: 'length', charset: 'latin1' }, 'é', '«\0\0\0\x01»é'],
  [{ framing: 'lf', charset: 'windows-1252' }, 'e', 'e«\n»'],
  [{ preset: 'modbus' }, '\0\x01\0\0\0\x02\x01\x11', '\0\x01\0\0«\0\x02»\x01\x11'],
  [{ framing: { type: 'crlf', body: /^put (\d+)$/i } }, 'PUT 2\r\n\r\n', 'PUT 2\r\n\r\n«\r\n»'],
  [{ framing: { type: 'lf', body: ['^a(\\d)', '^.(\\d)$'] }, charset: 'utf-8' }, 'é1\nx', '\xc3\xa91\nx«\n»'],
  [{ framing: SWITCH }, 'x\x01a', 'x«\x01»a'],
  [{ framing: SWITCH, checksum: 'xor' }, 'x\x02a', 'x«\x02»a«\x1b»'],
  [{ framing: SWITCH, checksum: 'xor' }, '\x06', '\x06'],
  [{ checksum: NMEA }, '$GPGLL', '$GPGLL«*50\r\n»'],
  [{ checksum: NMEA }, 'OK', 'OK«\r\n»'],
  [{ framing: 'length', checksum: { algorithm: 'sum8', tail: 1 } }, 'ab', '«\0\0\0\x03»a«a»b'],
  [{ framing: 'slip', checksum: 'sum8' }, '``', '«\xc0»``«\xdb\xdc\xc0»'],
  [{ framing: 'cobs', checksum: 'xor' }, 'a\0b', '«\x02»a«\x03»b\x03«\0»'],
  [{ framing: 'length', checksum: 'xor', ignore: '^$' }, '', '«\0\0\0\0»'],
  [{ preset: 'modbus-rtu' }, '\x01\x03\0\0\0\x01', '\x01\x03\0\0\0\x01«\x84\n»'],
])('%j is drawn as the bridge writes it', async (options, payload, expected) => {
  const { backend, bridge, status } = await start(options);
  const wire = rebuildFrame(status, 'send', Buffer.from(payload));
  expect(drawn(wire)).toBe(expected);
  await (await sdk(bridge.route)).send(payload);
  expect((await once(await backend.sockets.next(), 'data'))[0]).toEqual(Buffer.from(wire.bytes));
});

test.each([
  [{ framing: checksummed }, 'a', 'code that runs in the bridge'],
  [{ framing: { send: 'lf', receive: checksummed } }, 'a', 'code that runs in the bridge'],
  [{ framing: { type: 'lf', body: () => undefined } }, 'a', 'framing is code'],
  [{ checksum: () => 65 }, 'a', 'checksum is code'],
  [{ checksum: { algorithm: 'xor', only: () => true } }, 'a', 'checksum is code'],
  [{ checksum: 'xor', ignore: () => true }, '', 'code in the bridge'],
  [{ envelope: 'map-json' }, '{"payload":1}', 'envelope'],
  [{ framing: 'length', charset: 'cp037' }, 'a', 'cp037'],
  [{ framing: 'lf', charset: 'windows-1252' }, '€', 'windows-1252'],
  [{ framing: 'lf' }, 'a\nb', 'holds the delimiter'],
])('%j shows the payload alone, and says why', async (options, payload, reason) => {
  const wire = rebuildFrame((await start(options)).status, 'receive', Buffer.from(payload));
  expect(wire).toEqual({ bytes: Buffer.from(payload), notes: [expect.stringMatching(`^Payload only: .*${reason}`)] });
});

test('a received frame is called rebuilt, and a replaced id is owned up to', async () => {
  const note = async (options) =>
    rebuildFrame((await start(options)).status, 'receive', Buffer.from('{"id":1}')).notes.join(' ');
  expect(await note({ preset: 'json-rpc' })).toMatch(/rebuilt.*own may differ\.$/);
  expect(await note({ preset: 'json-rpc', connection: 'shared' })).toContain('replaces the id');
});

test('a checksum is among the tags, and is called computed', async () => {
  const { status } = await start({ framing: SWITCH, checksum: 'CRC16-Modbus' });
  expect(tagsOf(status).slice(0, 2)).toEqual(['switch', 'crc-16/modbus']);
  expect(rebuildFrame(status, 'receive', Buffer.from('x\x02')).notes).toEqual([
    'The checksum is computed from the payload.',
  ]);
});
