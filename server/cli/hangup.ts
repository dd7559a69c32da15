// SIGHUP has two meanings: the terminal was closed, or someone asks for a reload.
import { closeSync, constants, openSync } from 'node:fs';
import { isatty } from 'node:tty';

const POLL_MS = 250;
/** A shell may pass the signal on just before its terminal goes, or just after. */
const SAME_EVENT_MS = 2000;

function hasControllingTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', constants.O_RDONLY | constants.O_NONBLOCK));
    return true;
  } catch {
    return false;
  }
}

/** At exit Node restores the modes of each terminal that it began with, and aborts if one has hung up. */
export function closeLostTerminalAtExit(): void {
  const streams = [0, 1, 2].filter(isatty);
  process.once('exit', () => {
    for (const stream of streams) if (!isatty(stream)) closeSync(stream);
  });
}

/** A test of whether the terminal is still there. Undefined if the process uses none, as under nohup or systemd. */
function findTerminal(): (() => boolean) | undefined {
  // The nohup of macOS and the BSDs leaves standard input on the terminal.
  const streams = (process.platform === 'linux' ? [0, 1, 2] : [1, 2]).filter(isatty);
  if (!streams.length) return undefined;
  const controlled = hasControllingTerminal();
  return () => streams.every(isatty) && (!controlled || hasControllingTerminal());
}

/** A process that outlives its terminal with no signal, as after `disown`, takes each later SIGHUP for a reload. */
export function watchHangup(onHangup: () => void, onReload: () => void, isTerminalOpen = findTerminal()): void {
  let signalledAt = -Infinity;
  let closedAt = Infinity;
  const isHangup = (): boolean => {
    if (closedAt === Infinity && isTerminalOpen?.() === false) {
      closedAt = performance.now();
      clearInterval(poll);
    }
    return Math.abs(closedAt - signalledAt) <= SAME_EVENT_MS;
  };
  const poll = isTerminalOpen && setInterval(() => isHangup() && onHangup(), POLL_MS).unref();
  let hungUp = false;
  process.on('SIGHUP', () => {
    signalledAt = performance.now();
    // Windows raises it only when the console is closed.
    hungUp ||= process.platform === 'win32' || isHangup();
    if (hungUp) onHangup();
    else onReload();
  });
}
