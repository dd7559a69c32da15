import { expect, test } from 'vitest';
import { hex, Log, rawBackend } from '../../support/backends.js';
import { heard, sdk, startRoute } from '../../support/bridge.js';

const sealed = (bytes) => Buffer.from([...bytes, bytes.reduce((sum, byte) => sum ^ byte)]);
const doubled = (bytes) => Buffer.from([...bytes].flatMap((byte) => (byte === 0xff ? [byte, byte] : [byte])));

test.each(['dedicated', 'shared'])(
  'telnet, echo, switch, a checksum, ids, answers and polling combine on a %s socket',
  async (connection) => {
    // A frame is FF, a length, an id and data, and then the XOR of all that. The device echoes, and speaks a byte at a time.
    const frames = new Log();
    const device = await rawBackend((socket) => {
      let [held, turn] = [Buffer.alloc(0), Promise.resolve()];
      const say = (frame) => {
        for (const byte of doubled(frame))
          turn = turn.then(() => new Promise((done) => socket.write(Uint8Array.of(byte), () => setImmediate(done))));
      };
      say(sealed(hex('ff 03 00 ff')));
      socket.on('data', (chunk) => {
        held = Buffer.concat([held, chunk]);
        for (;;) {
          const plain = Buffer.from(held.toString('latin1').replaceAll('\xff\xff', '\xff'), 'latin1');
          const frame = plain.subarray(0, 2 + plain[1]);
          if (plain.length < 2 || frame.length < 2 + plain[1] || doubled(frame).length > held.length) return;
          held = held.subarray(doubled(frame).length);
          frames.add(frame);
          say(frame);
          if (frame[2]) say(sealed([0xff, 4, frame[2], frame[3], 0xff]));
        }
      });
    });
    const route = {
      connection,
      echo: true,
      framing: { type: 'switch', cases: [{ when: 'hex:ff', framing: { type: 'length', offset: 1, size: 1 } }] },
      checksum: 'xor',
      replies: { id: { offset: 2, size: 1 } },
      answers: [{ when: '^\\xff\\x03\\x00(.)$', send: 'hex:ff04 00 06 $1' }],
      polling: connection === 'shared' ? [{ every: '1h', send: 'hex:ff03 09 50' }] : undefined,
    };
    const client = await sdk((await startRoute({ address: `telnet://${device.address}` }, route)).route, {
      codec: 'bytes',
    });
    const values = Array.from({ length: 256 }, (_, value) => value);
    const replies = await Promise.all(values.map((value) => client.request(Uint8Array.of(0xff, 3, 7, value))));
    expect(replies.map((reply) => [...reply])).toEqual(values.map((value) => [0xff, 4, 7, value, 0xff]));
    expect(frames.items.filter((frame) => !frame.equals(sealed(frame.subarray(0, -1))))).toEqual([]);
    expect(frames.items.filter((frame) => !frame[2])).toEqual([sealed(hex('ff04 00 06 ff'))]);
    if (route.polling) expect(Buffer.from(await heard(client).next())).toEqual(hex('ff04 09 50 ff'));
  },
);
