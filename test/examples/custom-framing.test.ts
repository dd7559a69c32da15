import { expect, test } from 'vitest';
import { checksummed } from '../../examples/custom-framing/checksummed.js';
import { hex, rawBackend } from '../support/backends.js';
import { failure, sdk } from '../support/bridge.js';
import { runCli, startCli } from '../support/cli.js';
import { once } from '../support/waits.js';
import { examplePath, startEchoBackend } from './start.js';

async function sensorAt(BACKEND) {
  const config = examplePath('custom-framing/framegate.config.js');
  const bridge = await startCli(['--config', config, '--listen', '127.0.0.1:0'], { env: { BACKEND } });
  return `${bridge.ws}/sensor`;
}

test('the commands in the README make a request', async () => {
  const { code, stdout } = await runCli(['send', await sensorAt(await startEchoBackend()), 'hello']);
  expect([code, stdout.trim()]).toEqual([0, 'hello']);
});

test('it writes its header and sum, and refuses what does not fit them', async () => {
  const backend = await rawBackend();
  const sensor = await sdk(await sensorAt(backend.address));
  const socket = await backend.sockets.next();
  expect(await failure(sensor.request('x'.repeat(256)))).toMatchObject({ code: 'BAD_PAYLOAD', outcome: 'not-sent' });
  const reply = failure(sensor.request('hi'));
  expect((await once(socket, 'data'))[0]).toEqual(hex('aa 02 68 69 d1'));
  socket.write(hex('aa 02 68 69 d2'));
  expect(await reply).toMatchObject({ code: 'BAD_FRAME', message: expect.stringContaining('the sum is wrong') });
});

test('it reads the same frames wherever the stream is cut', () => {
  const stream = hex('aa 02 68 69 d1  aa 00 00  aa 01 aa aa');
  for (let cut = 0; cut <= stream.length; cut++) {
    const frames = [];
    const decoder = checksummed.decoder((payload) => frames.push(payload.toString('hex')));
    decoder.push(stream.subarray(0, cut));
    if (![0, 5, 8, 12].includes(cut)) expect(() => decoder.end()).toThrow('inside a frame');
    decoder.push(stream.subarray(cut));
    expect(frames).toEqual(['6869', '', 'aa']);
  }
});
