import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { parse } from 'yaml';
import { parseBytes } from '../../shared/bytes.js';
import { bytesFrom } from '../../shared/detect/backends.js';
import type { CaptureFormat } from '../../shared/detect/formats.js';
import { explainNoFit, type Report, report } from '../../shared/detect/report.js';
import { isSerialPort } from '../config/advice.js';
import { withPath } from '../config/config-error.js';
import { parseDuration } from '../config/units.js';
import type { Address } from '../model/connector.js';
import { terminalSafe, terminalSafeJson } from '../util/terminal.js';
import { DIAL_IN_TIMEOUT, DIAL_IN_WAIT } from './defaults.js';
import { explainFirstSend, explainSilence } from './detect/advice.js';
import type { Device } from './detect/device.js';
import { findRoute } from './detect/route.js';
import { fromDevice, fromDialIn, fromFile, type Source } from './detect/sources.js';
import { resolveFlags } from './resolve-flags.js';
import { usage } from './usage.js';

export interface DetectFlags {
  send?: string[];
  wait: string;
  accept?: string;
  timeout?: string;
  port?: string;
  format?: CaptureFormat;
  json?: true;
  ca?: string;
  cert?: string;
  key?: string;
  servername?: string;
}

const TLS_FLAGS = ['ca', 'cert', 'key', 'servername'] as const;
const ADDRESS = /^\w+:\/\/|^unix:|:\d+\/?$/i;
const MAX_WAIT_MS = 600_000;

export async function detect(given: string | undefined, options: DetectFlags, command: Command): Promise<void> {
  const { writeOut, writeErr } = command.configureOutput();
  const asText = (lines: readonly string[]): string => lines.map((line) => `${terminalSafe(line)}\n`).join('');
  const advise = (text: string | undefined): void => void (text && writeErr?.(asText(['', text])));
  const isLive = given === undefined || (!existsSync(given) && (ADDRESS.test(given) || isSerialPort(given)));
  checkFlags(given, isLive, options);
  const tls = tlsFrom(options);
  const sends = (options.send ?? []).map(parseBytes);
  const accepted = options.accept === undefined ? undefined : listenerAt(options.accept, tls);
  const wait = accepted && command.getOptionValueSource('wait') === 'default' ? DIAL_IN_WAIT : options.wait;

  let source: Source;
  if (!isLive) {
    source = await fromFile(given, {
      format: options.format,
      port: parsePort(options.port),
      accept: accepted?.address,
    });
  } else if (accepted) {
    const timeout = parseWait('--timeout', options.timeout ?? DIAL_IN_TIMEOUT);
    source = await fromDialIn(accepted, { sends, waitMs: parseWait('--wait', wait) }, timeout, (address) =>
      writeErr?.(`Waiting for a device to dial ${address}\n`),
    );
  } else {
    source = await fromDevice(deviceAt(given ?? '', tls, sends.length), { sends, waitMs: parseWait('--wait', wait) });
  }

  if (isLive && bytesFrom('backend', source.transcripts) === 0) {
    if (options.json) writeOut?.(`${JSON.stringify({ candidates: [] })}\n`);
    return advise(explainSilence(source.transcripts[0]?.closedBy === 'backend', sends.length > 0));
  }
  const found = findRoute(source, tls);
  writeOut?.(options.json ? `${asJson(found)}\n` : asText(report(found)));
  if (options.json && !found.route) writeErr?.(`${explainNoFit(found.bytes)}\n`);
  advise(found.route && sends[0] && explainFirstSend(found.route, sends[0]));
}

function asJson({ candidates, route, notes: read, conversations }: Report): string {
  const notes = [...read, ...(route?.remarks ?? [])];
  return terminalSafeJson({
    candidates: candidates(),
    ...(route && { route: parse(route.lines.join('\n')), guess: route.doubts.length > 0, doubts: route.doubts }),
    ...(notes.length > 0 && { notes }),
    ...(conversations.length > 1 && { conversations }),
  });
}

function checkFlags(given: string | undefined, isLive: boolean, options: DetectFlags): void {
  const { accept, port, timeout } = options;
  if (given === undefined && accept === undefined) usage('name a FILE or a HOST:PORT, or give --accept ADDRESS');
  if (given !== undefined && isLive && accept !== undefined) {
    usage(`--accept waits for a device to dial in, so leave out either "${given}" or --accept`);
  }
  const stray = (['send', ...TLS_FLAGS] as const).find((flag) => options[flag]);
  if (!isLive && stray) usage(`--${stray} needs a HOST:PORT to connect to`);
  if (isLive && port !== undefined) usage('--port picks a conversation of a FILE; an address has its port in it');
  if (timeout !== undefined && given !== undefined)
    usage('--timeout is for --accept with no FILE; did you mean --wait?');
}

/** The route's `tls` option. Paths are absolute, so that the printed route works from any folder. */
function tlsFrom(options: DetectFlags): object | undefined {
  const entries = TLS_FLAGS.flatMap((flag) => {
    const value = options[flag];
    return value ? [[flag, flag === 'servername' ? value : resolve(value)]] : [];
  });
  return entries.length ? Object.fromEntries(entries) : undefined;
}

/** Read as a route's `upstream` is, so that the printed route reaches the same device. */
function deviceAt(upstream: string, tls: object | undefined, sends: number): Device {
  const route = resolveFlags({ routes: { device: { upstream, tls } } }, TLS_FLAGS).routes.get('device');
  const address = route?.upstreams[0] as Address;
  if (address.connector.datagrams && sends === 0) {
    usage(`each datagram is a frame, so the route needs only upstream: ${upstream}; give --send to try it`);
  }
  return { address, tls: route?.tls };
}

/** Read as a route's `accept` is. The device's own address is not known yet, so any will do for `from`. */
function listenerAt(accept: string, tls: object | undefined): Device {
  const options = { routes: { device: { accept, from: ['127.0.0.1'], tls } } };
  const route = resolveFlags(options, ['accept', ...TLS_FLAGS]).routes.get('device');
  return { address: route?.accept?.address as Address, tls: route?.tls };
}

function parseWait(flag: string, text: string): number {
  const ms = withPath([flag], () => parseDuration(text));
  if (ms >= 1 && ms <= MAX_WAIT_MS) return ms;
  return usage(`${flag} must be a duration such as 500ms or 10s, and at most 10m`);
}

function parsePort(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  return /^[1-9]\d{0,4}$/.test(text) && Number(text) <= 65_535 ? Number(text) : usage('--port must be from 1 to 65535');
}
