import { describe, expect, test } from 'vitest';
import { framedBackend } from '../support/backends.js';
import { failure, sdk } from '../support/bridge.js';
import { identity } from '../support/tls-backends.js';
import { serveRoute } from './from-yaml.js';
import { startSer2net } from './ser2net.js';
import { startTelnetd } from './telnetd.js';

describe('ser2net', () => {
  const ascending = Buffer.from([...Array(256).keys()]);
  const payloads = [ascending, Buffer.concat([Buffer.from('\r\0\r\n\xff\xff\r', 'latin1'), ascending.toReversed()])];

  /** The first payload is the handshake's, and so is written the moment that the socket opens. */
  async function passesEveryByte(first, layers, { steps = '', more = '' } = {}) {
    const device = await framedBackend(undefined, { framing: { type: 'length', size: 2 } });
    const { address } = await startSer2net(device, layers);
    const bridge = await serveRoute(`upstream: telnet://${address}
framing: { type: length, size: 2 }
handshake: [${steps}{ send: 'hex:${first.toString('hex')}' }, { expect: '^' }]
${more}`);
    const client = await sdk(bridge.route, { codec: undefined });
    for (const payload of payloads) expect(Buffer.from(await client.request(payload))).toEqual(payload);
    expect(device.frames.items).toEqual([first, ...payloads].map((payload) => payload.toString('latin1')));
  }

  test.each(['telnet,tcp', 'telnet(rfc2217),tcp'].flatMap((layers) => [0, 1].map((first) => [layers, first])))(
    'as %s, it passes every byte both ways, beginning with payload %i',
    (layers, first) => passesEveryByte(payloads[first], layers),
  );

  test('so it does with TLS beneath telnet', async () => {
    const { files, fingerprint } = await identity({ selfSigned: true });
    await passesEveryByte(payloads[1], `telnet,ssl(cert=${files.cert},key=${files.key}),tcp`, {
      steps: '{ starttls: true }, ',
      more: `tls: { fingerprint: '${fingerprint}' }`,
    });
  });
});

describe('telnetd', () => {
  test.each(['readline', 'pipe', 'echoing'])('gives the answers of bc (%s)', async (program) => {
    const { address } = await startTelnetd(program);
    // Only an echo holds an operator.
    const client = await sdk((await serveRoute(`upstream: ${address}\nignore: '[*^]'`)).route);
    expect([await client.request('7*6'), await client.request('2^64')]).toEqual(['42', String(2n ** 64n)]);
  });

  test('never answers over tcp://', async () => {
    const { port } = await startTelnetd();
    const client = await sdk((await serveRoute(`upstream: 127.0.0.1:${port}\ntimeouts: { reply: 500ms }`)).route);
    expect((await failure(client.request('7*6'))).code).toBe('TIMEOUT');
  });
});
