import { createReadStream } from 'node:fs';
import { concatBytes } from '../../../shared/bytes.js';
import { bytesWorthReading, type Capture } from '../../../shared/detect/capture.js';
import { type Detection, detectFramings } from '../../../shared/detect/detect.js';
import type { CaptureFormat } from '../../../shared/detect/formats.js';
import { nameOf } from '../../../shared/detect/segmentation.js';
import { messageOf } from '../../../shared/errors.js';
import { badConfig } from '../../../shared/options/errors.js';

/** Enough to recognise a packet capture, which has a higher limit than other files. */
const SIGNATURE_BYTES = 12;

/** Stops soon after `bytesWorthReading`, so that a reader can tell that there was more. */
export async function readStartOf(path: string, format: CaptureFormat | undefined): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  let limit: number | undefined;
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      chunks.push(chunk);
      size += chunk.length;
      if (size >= SIGNATURE_BYTES) limit ??= bytesWorthReading(concatBytes(chunks), format);
      if (limit !== undefined && size > limit) break;
    }
  } catch (error) {
    throw badConfig(`"${path}" is neither a readable file nor HOST:PORT: ${messageOf(error)}`);
  }
  return concatBytes(chunks);
}

/** Half a line of hex would not parse, while raw bytes may stop anywhere. */
export function upToLineEnd(bytes: Uint8Array): Uint8Array {
  const lineFeed = bytes.lastIndexOf(0x0a);
  // In UTF-16LE a zero byte completes the line feed.
  const end = lineFeed + (bytes[lineFeed + 1] === 0 ? 2 : 1);
  return end > bytes.length / 2 ? bytes.subarray(0, end) : bytes;
}

interface Findings {
  readonly capture: Capture;
  readonly detections: readonly Detection[];
}

/** Of the ways to read a file, takes the first that shows a framing other than `fixed`, or else the likeliest. */
export function chooseCapture([first, ...others]: readonly [Capture, ...Capture[]]): Findings {
  const examine = (capture: Capture): Findings => ({ capture, detections: detectFramings(capture.bytes) });
  const isClear = ({ detections: [best] }: Findings): boolean => best !== undefined && nameOf(best.framing) !== 'fixed';
  const likeliest = examine(first);
  return isClear(likeliest) ? likeliest : (others.map(examine).find(isClear) ?? likeliest);
}
