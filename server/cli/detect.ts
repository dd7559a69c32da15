import { createReadStream, existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { stringify } from 'yaml';
import { concatBytes, parseBytes } from '../../shared/bytes.js';
import { CAPTURE_FORMATS, type CaptureFormat, parseCapture } from '../../shared/detect/capture.js';
import { examine, explainNoFit, report } from '../../shared/detect/report.js';
import { messageOf } from '../../shared/errors.js';
import { isSerialPort } from '../config/advice.js';
import { withPath } from '../config/config-error.js';
import { parseDuration } from '../config/units.js';
import type { Address } from '../model/connector.js';
import { showAddress } from '../upstream/connectors/connector-table.js';
import { adviceOn } from './detect-advice.js';
import { type Device, probeDevice } from './detect-device.js';
import { collect, resolveFlags, usage } from './usage.js';

interface DetectOptions {
  send?: string[];
  wait: string;
  format?: CaptureFormat;
  json?: true;
  ca?: string;
  cert?: string;
  key?: string;
  servername?: string;
}

const TLS_FLAGS = ['ca', 'cert', 'key', 'servername'] as const;
const ADDRESS = /^\w+:\/\/|^unix:|:\d+\/?$/i;
const MAX_FILE_BYTES = 4 * 1024 * 1024;
const MAX_WAIT_MS = 600_000;
const UNKNOWN_UPSTREAM = "127.0.0.1:9000    # put the backend's address here";

export function addDetectCommand(program: Command): void {
  program
    .command('detect')
    .description('work out the framing from a capture or a live device')
    .argument(
      '<source>',
      'a FILE of raw bytes, hex text or a hex dump (- for standard input), or an address: HOST:PORT, tls://HOST:PORT or unix:PATH',
    )
    .option(
      '--send <bytes>',
      'write this to the device, with no framing added: text with \\r \\n \\xNN, or hex:0d0a; may be repeated',
      collect,
    )
    .option('--wait <duration>', 'how long to listen to the device', '3s')
    .addOption(new Option('--format <format>', 'how to read FILE, if the guess is wrong').choices(CAPTURE_FORMATS))
    .option('--ca <file>', 'for tls://, the certificate authorities to trust')
    .option('--cert <file>', 'for tls://, a certificate to present')
    .option('--key <file>', "that certificate's key")
    .option('--servername <name>', "for tls://, the name that the device's certificate must hold")
    .option('--json', 'print the candidates as JSON')
    .action(detect);
}

async function detect(source: string, options: DetectOptions, command: Command): Promise<void> {
  const { writeOut, writeErr } = command.configureOutput();
  const tls = tlsFrom(options);
  const isAddress = !existsSync(source) && (ADDRESS.test(source) || isSerialPort(source));
  const device = isAddress ? deviceAt(source, tls) : undefined;
  const stray = (['send', ...TLS_FLAGS] as const).find((flag) => options[flag]);
  if (!device && stray) usage(`--${stray} needs a HOST:PORT to connect to`);
  const sends = (options.send ?? []).map(parseBytes);
  const probe = device && (await probeDevice(device, sends, parseWait(options.wait)));
  const bytes = probe?.bytes ?? (await readStartOf(source));
  const findings = examine(parseCapture(bytes, device ? 'raw' : options.format));

  if (options.json) {
    const candidates = findings.detections.map(({ framing, frames }) => ({ framing, frames }));
    writeOut?.(`${JSON.stringify({ candidates })}\n`);
    if (candidates.length === 0) writeErr?.(`${explainNoFit(findings.capture.bytes)}\n`);
  } else if (!probe || bytes.length) {
    const upstream = device ? inline(showAddress(device.address)) : UNKNOWN_UPSTREAM;
    writeOut?.(report(findings, tls ? `${upstream}\n    tls: ${inline(tls)}` : upstream));
  }
  for (const line of probe ? adviceOn(probe, sends, findings.detections[0]) : []) writeErr?.(`\n${line}\n`);
}

function inline(value: unknown): string {
  return stringify(value, { collectionStyle: 'flow', lineWidth: 0 }).trimEnd();
}

/** The route's `tls` option. Paths are absolute, so that the printed route works from any folder. */
function tlsFrom(options: DetectOptions): object | undefined {
  const entries = TLS_FLAGS.flatMap((flag) => {
    const value = options[flag];
    return value ? [[flag, flag === 'servername' ? value : resolve(value)]] : [];
  });
  return entries.length ? Object.fromEntries(entries) : undefined;
}

/** Read as a route's `upstream` is, so that the printed route reaches the same device. */
function deviceAt(upstream: string, tls: object | undefined): Device {
  const route = resolveFlags({ routes: { device: { upstream, tls } } }, TLS_FLAGS).routes.get('device');
  const address = route?.upstreams[0] as Address;
  if (address.connector.datagrams) {
    usage(`each datagram is a frame, so there is no framing to find; the route needs only upstream: ${upstream}`);
  }
  return { address, tls: route?.tls };
}

function parseWait(text: string): number {
  const ms = withPath(['--wait'], () => parseDuration(text));
  if (ms >= 1 && ms <= MAX_WAIT_MS) return ms;
  return usage('--wait must be a duration such as 500ms or 10s, and at most 10m');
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
    usage(`"${path}" is neither a readable file nor HOST:PORT: ${messageOf(error)}`);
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
