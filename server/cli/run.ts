import { messageOf } from '../../shared/errors.js';
import { type Bridge, createBridge } from '../bridge.js';
import type { BridgeOptions } from '../config/bridge-schema.js';
import type { FileStamps } from '../config/named-files.js';
import { createLogger } from '../telemetry/logger.js';
import { closeLostTerminalAtExit, watchHangup } from './hangup.js';
import { setHeapGrowth } from './heap-growth.js';
import { watchFiles } from './watch.js';

const EXIT_GRACE_MS = 1000;

export interface RunHooks {
  /** Reads the options afresh, for a reload. */
  reread?(): Promise<BridgeOptions>;
  /** The files of the latest reading, whose change is to cause a reload. */
  watched?(): FileStamps;
  /** Called once it listens. */
  onListening?(url: string): void;
}

function withLog(options: BridgeOptions): BridgeOptions {
  return { ...options, log: options.log ?? 'info' };
}

/** The lines that say where the bridge can be reached. */
function listenLines({ url, addresses }: Bridge): string[] {
  const accepting = Object.entries(addresses).map(([route, address]) => `route ${route} accepts on ${address}`);
  return [`listening on ${url}`, ...accepting];
}

/** Whoever sent the signal or saved the file looks for the answer, so it is logged whatever the `log` option says. */
async function reload(bridge: Bridge, { reread }: RunHooks): Promise<void> {
  const logger = createLogger('info');
  if (!reread) return logger.warn('SIGHUP reloads a config file, and there is none');
  try {
    const before = listenLines(bridge);
    await bridge.reload(withLog(await reread()));
    for (const line of listenLines(bridge)) if (!before.includes(line)) console.log(line);
    logger.info('reloaded');
  } catch (error) {
    logger.error(`reload refused, and nothing has changed: ${messageOf(error)}`);
  }
}

/** Runs a bridge until SIGTERM or SIGINT, or until its terminal is closed. */
export async function run(options: BridgeOptions, hooks: RunHooks = {}): Promise<void> {
  setHeapGrowth();
  const bridge = createBridge(withLog(options));
  closeLostTerminalAtExit();
  // Signals are handled before the first line is printed, since whoever reads that line may send one at once.
  let reloading = Promise.resolve();
  const reloadInTurn = (): Promise<void> => {
    reloading = reloading.then(() => reload(bridge, hooks));
    return reloading;
  };
  const watching = new AbortController();
  const stopped = new Promise<void>((stop) => {
    process.on('SIGTERM', () => stop()).on('SIGINT', () => stop());
    watchHangup(stop, reloadInTurn);
  });
  try {
    const { url } = await bridge.listen();
    for (const line of listenLines(bridge)) console.log(line);
    hooks.onListening?.(url);
    if (hooks.watched) watchFiles(hooks.watched, reloadInTurn, watching.signal);
    await stopped;
  } finally {
    watching.abort();
    await bridge.close();
    // A log that nobody reads, or a timer in a JavaScript config file, would keep the process for ever.
    setTimeout(() => process.exit(), EXIT_GRACE_MS).unref();
  }
}
