// A server's WebSocket data frames. They are written here, and not by `ws.send`, so that all those of one tick
// share one buffer and one write. `ws` still reads every frame and writes the control frames; with compression off
// it never queues one, so the two cannot interleave.
import type { Prefix } from '../../../shared/framing/types.js';
import { writeUint32 } from '../../../shared/protocol.js';

function headerSize(length: number): number {
  return length < 126 ? 2 : length < 65_536 ? 4 : 10;
}

function frameHeader(firstByte: number): Prefix {
  return {
    size: headerSize,
    write(target, at, length) {
      target[at] = firstByte;
      if (length < 126) target[at + 1] = length;
      else if (length < 65_536) {
        target[at + 1] = 126;
        target[at + 2] = length >> 8;
        target[at + 3] = length;
      } else {
        target[at + 1] = 127;
        writeUint32(target, at + 2, 0);
        writeUint32(target, at + 6, length);
      }
      return at + headerSize(length);
    },
  };
}

export const TEXT = frameHeader(0x81);
export const BINARY = frameHeader(0x82);
