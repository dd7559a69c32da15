import { createReadStream, existsSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { concatBytes, parseBytes } from '../../shared/bytes.js';
import { CAPTURE_FORMATS, type CaptureFormat, parseCapture } from '../../shared/detect/capture.js';
import { examine, explainNoFit, report } from '../../shared/detect/report.js';
import { FramegateError, messageOf } from '../../shared/errors.js';
import { withPath } from '../config/config-error.js';
import { parseDuration } from '../config/units.js';
import type { Endpoint } from '../net/addresses.js';
import { adviceOn } from './detect-advice.js';
import { probeDevice } from './detect-device.js';
import { collect } from './run.js';

interface DetectOptions {
  send?: string[];
  wait: string;
  format?: CaptureFormat;
  json?: true;
}

const MAX_FILE_BYTES = 4 * 1024 * 1024;
const MAX_WAIT_MS = 600_000;
const UNKNOWN_UPSTREAM = "127.0.0.1:9000    # put the backend's address here";

export function addDetectCommand(program: Command): void {
  program
    .command('detect')
    .description('work out the framing from a capture or a live device')
    .argument('<source>', 'a FILE of raw bytes, hex text or a hex dump (- for standard input), or HOST:PORT')
    .option(
      '--send <bytes>',
      'write this to the device, with no framing added: text with \\r \\n \\xNN, or hex:0d0a; may be repeated',
      collect,
    )
    .option('--wait <duration>', 'how long to listen to the device', '3s')
    .addOption(new Option('--format <format>', 'how to read FILE, if the guess is wrong').choices(CAPTURE_FORMATS))
    .option('--json', 'print the candidates as JSON')
    .action(detect);
}

async function detect(source: string, options: DetectOptions, command: Command): Promise<void> {
  const { writeOut, writeErr } = command.configureOutput();
  const device = existsSync(source) ? undefined : parseAddress(source);
  if (!device && options.send) throw new FramegateError('BAD_CONFIG', '--send needs a HOST:PORT to send to');
  const sends = (options.send ?? []).map(parseBytes);
  const probe = device && (await probeDevice(device, sends, parseWait(options.wait)));
  const bytes = probe?.bytes ?? (await readStartOf(source));
  const findings = examine(parseCapture(bytes, device ? 'raw' : options.format));

  if (options.json) {
    const candidates = findings.detections.map(({ framing, frames }) => ({ framing, frames }));
    writeOut?.(`${JSON.stringify({ candidates })}\n`);
    if (candidates.length === 0) writeErr?.(`${explainNoFit(findings.capture.bytes)}\n`);
  } else if (!probe || bytes.length) {
    // Unquoted, an IPv6 address in brackets would be a YAML list.
    const upstream = source.startsWith('[') ? `"${source}"` : source;
    writeOut?.(report(findings, device ? upstream : UNKNOWN_UPSTREAM));
  }
  for (const line of probe ? adviceOn(probe, sends, findings.detections[0]) : []) writeErr?.(`\n${line}\n`);
}

function parseAddress(source: string): Endpoint | undefined {
  const [, bracketed, name, digits] = /^(?:tcp:\/\/)?(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d+)$/i.exec(source) ?? [];
  const host = bracketed ?? name;
  if (host === undefined) return undefined;
  const port = Number(digits);
  if (port < 1 || port > 65_535)
    throw new FramegateError('BAD_CONFIG', `the port in ${source} must be from 1 to 65535`);
  return { host, port };
}

function parseWait(text: string): number {
  const ms = withPath(['--wait'], () => parseDuration(text));
  if (ms >= 1 && ms <= MAX_WAIT_MS) return ms;
  throw new FramegateError('BAD_CONFIG', '--wait must be a duration such as 500ms or 10s, and at most 10m');
}

async function readStartOf(path: string): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > MAX_FILE_BYTES) return upToLineEnd(concatBytes(chunks).subarray(0, MAX_FILE_BYTES));
    }
  } catch (error) {
    throw new FramegateError('BAD_CONFIG', `"${path}" is neither a readable file nor HOST:PORT: ${messageOf(error)}`);
  }
  return concatBytes(chunks);
}

/** Half a line of hex would not parse, while raw bytes may stop anywhere. */
function upToLineEnd(bytes: Uint8Array): Uint8Array {
  const lineFeed = bytes.lastIndexOf(0x0a);
  // In UTF-16LE a zero byte completes the line feed.
  const end = lineFeed + (bytes[lineFeed + 1] === 0 ? 2 : 1);
  return end > bytes.length / 2 ? bytes.subarray(0, end) : bytes;
}
