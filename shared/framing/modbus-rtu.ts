//  +------+----------+------+-----+
//  | unit | function | data | CRC |    the function code gives the size; requests are written, and replies are read
//  +------+----------+------+-----+
import { defineFraming } from './define.js';
import { badFrame, badPayload, checkPayload } from './framing-errors.js';
import { scannedFraming } from './from-scanner.js';
import { replySize, rtuRequestFlaw } from './modbus-sizes.js';
import { NEED_MORE, Scanner } from './scanner.js';

const CRC_BYTES = 2;

class ReplyScanner extends Scanner {
  measure(bytes: Uint8Array, start: number): number {
    const size = replySize(bytes, start);
    if (size === undefined) {
      const cause = `the size of a reply with Modbus function ${bytes[start + 1]} is not known`;
      throw badFrame(`${cause}: check that the backend speaks RTU, or give that function a switch case`, bytes, start);
    }
    if (size === NEED_MORE) return size;
    this.checkSize(bytes, start, size + CRC_BYTES);
    return size + CRC_BYTES;
  }
}

export const modbusRtu = defineFraming({
  about: 'Modbus RTU as a master: requests are written and replies are read, each with its CRC',
  traits: { binarySafe: true, content: 'binary' },
  alwaysVerbatim: true,
  build: (settings) => ({
    ...scannedFraming(settings, {
      expects: 'a Modbus RTU reply of the size that its function code gives',
      overhead: 0,
      scanner: () => new ReplyScanner(settings),
    }),
    encode(frame) {
      checkPayload(frame, settings.maxFrameSize);
      const flaw = rtuRequestFlaw(frame.subarray(0, -CRC_BYTES));
      if (flaw) throw badPayload(flaw);
      return frame;
    },
  }),
});
