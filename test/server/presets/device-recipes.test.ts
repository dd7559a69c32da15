// The recipes of docs/start/recipes.md that meet mocks. The interop tests run the others.

import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { framedBackend, hex, Log, rawBackend } from '../../support/backends.js';
import { sdk } from '../../support/bridge.js';
import { deviceRecipe } from '../../support/device-recipes.js';

/** CRC-16/X-25, bit by bit. */
function gt06(start, body) {
  let crc = 0xffff;
  for (const byte of hex(body)) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0x8408 : crc >> 1;
  }
  return hex(`${start} ${body} ${(crc ^ 0xffff).toString(16).padStart(4, '0')} 0d0a`);
}

test('a GPS tracker is answered with no page, a byte at a time, and its positions wait for one', async () => {
  const bridge = await deviceRecipe('A GPS tracker');
  const tracker = bridge.dialIn().setNoDelay();
  for (const [index, byte] of hex('7878 0d 01 0123456789012345 0001 8cdd 0d0a').entries()) {
    tracker.write(Uint8Array.of(byte));
    await bridge.hasRead(index + 1);
  }
  expect(await tracker.reads.next()).toEqual(hex('7878 05 01 0001 d9dc 0d0a'));
  tracker.write(
    Buffer.concat([gt06('7878', '07 12 0d0a 0002'), gt06('7979', '0006 94 00 0003'), gt06('7878', '06 13 44 0d0a')]),
  );
  expect(await tracker.reads.next()).toEqual(gt06('7878', '05 13 0d0a'));
  expect(await (await bridge.runExample()).reach(2)).toEqual([0x12, 6]);
  expect(tracker.reads.items).toHaveLength(2);
});

test('an ASTM analyser completes a session, and no frame is acknowledged before a page has it', async () => {
  const frame = (text) => {
    const sum = [...Buffer.from(text)].reduce((total, byte) => total + byte) % 256;
    return `\x02${text}${sum.toString(16).toUpperCase().padStart(2, '0')}\r\n`;
  };
  const frames = ['1H|\\^&\r\x03', '2R|1|GLU|\x17', '35.5\r\x03', '4L|1\r\x03'].map(frame);
  const bridge = await deviceRecipe('A lab analyser (ASTM)');
  const analyser = bridge.dialIn();
  analyser.write('\x05');
  expect(await analyser.reads.next()).toEqual(hex('06'));
  analyser.write(frames[0]);
  await bridge.hasRead(1 + frames[0].length);
  expect(await bridge.metric('frames_total', 'to_backend')).toBe(1);
  const printed = await bridge.runExample();
  for (const next of [...frames.slice(1), '\x04']) {
    expect(await analyser.reads.next()).toEqual(hex('06'));
    analyser.write(next);
  }
  expect(await printed.reach(5)).toEqual(['H|\\^&', 'R|1|GLU|', '5.5', 'L|1', 'done']);
  expect(await bridge.metric('frames_total', 'to_backend')).toBe(5);
});

test('a label printer takes a label in silence, and gives its status in three frames', async () => {
  const status = ['030,0,0,1245,000,0,0,0,000,0,0,0', '001,0,0,0,1,2,4,0,00000000,1,000', '1234,0'];
  const labels = new Log();
  const printer = await rawBackend((socket) =>
    socket.on('data', (chunk) => {
      for (const [command] of String(chunk).matchAll(/\^XA.*?\^XZ|~H./g)) {
        const lines = { '~HS': status, '~HI': ['ZT410,V75,8,8176KB'] }[command];
        if (lines) socket.write(lines.map((line) => `\x02${line}\x03\r\n`).join(''));
        else labels.add(command);
      }
    }),
  );
  const bridge = await deviceRecipe('A label printer', printer.address);
  expect([(await bridge.runExample()).items, labels.items]).toEqual([status, ['^XA^FO50,50^FDParcel 42^FS^XZ']]);
  expect(await (await sdk(bridge.route)).request('~HI')).toBe('ZT410,V75,8,8176KB');
});

test("a router's slow login and its prompts reach no page", async () => {
  const typed = [];
  const router = await framedBackend(
    async (text, _, socket) => {
      const count = typed.push(text);
      // The login takes longer than any wait in the handshake.
      if (count === 2) await delay(700);
      socket.write(
        [`${text}\r\nPassword: `, '\r\nWelcome\r\nrouter#'][count - 1] ??
          `${text}\r\nPassword: no\r\nof ${text}\r\nrouter#`,
      );
    },
    { onSocket: (socket) => socket.write('Username: ') },
  );
  const client = await sdk((await deviceRecipe('With a login and a prompt', router.address)).route);
  expect(await Promise.all(['a', 'b'].map((text) => client.request(text)))).toEqual(
    ['a', 'b'].map((text) => `Password: no\r\nof ${text}`),
  );
  expect([typed[0], typed.length]).toEqual(['admin', 4]);
});
