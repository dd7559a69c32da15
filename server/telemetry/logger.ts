import { type DestinationStream, type Logger, pino } from 'pino';
import type { BridgeConfig } from '../model/bridge.js';
import { ignoreError } from '../net/sockets.js';
import { terminalSafe } from '../util/terminal.js';

/** Lines past this much unwritten log are dropped, so that a stalled reader of the log stalls nothing else. */
const MAX_UNWRITTEN_BYTES = 4 * 1024 * 1024;

export function readableLine(json: string): string {
  const { time, level, msg, ...fields } = JSON.parse(json);
  const pairs = Object.entries(fields).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  return `${terminalSafe(`${String(time).slice(11, 23)} ${String(level).padEnd(5)} ${msg}${pairs.join('')}`)}\n`;
}

/** `reportLoss` is called once lines can be written again. */
function standardError(reportLoss: (lines: number) => void): DestinationStream {
  const { stderr } = process;
  let lost = 0;
  const recovered = (): void => {
    const lines = lost;
    lost = 0;
    reportLoss(lines);
  };
  return {
    write(line) {
      // A reader that has gone must not end the process.
      if (!stderr.listenerCount('error')) stderr.on('error', ignoreError);
      if (stderr.writableLength < MAX_UNWRITTEN_BYTES) stderr.write(stderr.isTTY ? readableLine(line) : line);
      else if (!lost++) stderr.once('drain', recovered);
    },
  };
}

/** Lines are logged in the middle of the bridge's work, which an app's logger must not be able to break off. */
function guarded(logger: Logger): Logger {
  const at =
    (level: 'debug' | 'info' | 'warn' | 'error') =>
    (...parts: unknown[]): void => {
      try {
        Reflect.apply(logger[level], logger, parts);
      } catch {
        // There is nowhere left to report it.
      }
    };
  const levels = { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
  return Object.assign(Object.create(logger), levels);
}

export function createLogger(choice: BridgeConfig['log'] = 'warn'): Logger {
  if (typeof choice !== 'string') return guarded(choice);
  const logger: Logger = pino(
    {
      level: choice,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    standardError((lines) => logger.error({ lines }, 'log lines were dropped, because standard error was not read')),
  );
  return logger;
}
