import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Sender } from 'ws';
import { WebSocketCursor } from '../../../server/net/websocket-cursor.js';

test('it stops at the end of each frame that ws writes, however the stream is cut', () => {
  const anyFrame = fc.tuple(fc.constantFrom(0, 1, 125, 126, 65_535, 65_536), fc.boolean());
  const property = fc.property(
    fc.array(anyFrame, { minLength: 1 }),
    fc.array(fc.integer({ min: 1, max: 12 })),
    (shapes, cuts) => {
      const frames = shapes.map(([size, mask]) =>
        Buffer.concat(Sender.frame(Buffer.alloc(size, 0xff), { fin: true, opcode: 2, mask })),
      );
      const cursor = new WebSocketCursor();
      let rest = Buffer.concat(frames);
      for (const [index, { length }] of frames.entries()) {
        const cut = Math.min(cuts[index] ?? length, length);
        expect([cursor.advance(rest.subarray(0, cut), 1), cursor.advance(rest.subarray(cut), 0)]).toEqual([
          cut,
          length - cut,
        ]);
        rest = rest.subarray(length);
      }
    },
  );
  fc.assert(property, { seed: 20261221 });
});
