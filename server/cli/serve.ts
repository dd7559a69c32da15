import type { Command } from 'commander';
import { parse } from 'yaml';
import { messageOf } from '../../shared/errors.js';
import { suggest } from '../../shared/suggest.js';
import { isSerialPort } from '../config/advice.js';
import type { BridgeOptions } from '../config/bridge-schema.js';
import { loadConfigFile } from '../config/file.js';
import { type FileStamps, withFileScope } from '../config/named-files.js';
import { findConfigFile, isConfigFile } from './config-file.js';
import { DEFAULT_FILE } from './defaults.js';
import { resolveFlags } from './resolve-flags.js';
import { run } from './run.js';
import { usage } from './usage.js';

export interface ServeFlags {
  config?: string;
  listen?: string;
  path?: string;
  http?: boolean;
  framing?: string;
  preset?: string;
  charset?: string;
  connection?: string;
  origin?: string[];
  token?: string[];
  auth: boolean;
  watch?: boolean;
  tap?: boolean;
  tapToken?: string[];
}

const ROUTE_FLAGS = ['framing', 'preset', 'charset', 'connection', 'origin', 'token', 'path', 'http'] as const;
/** The flags that have another name in a config file. */
const FILE_OPTIONS: Readonly<Record<string, string>> = {
  origin: 'origins',
  token: 'auth.tokens',
  'no-auth': 'auth: none',
};

function framingFrom(text: string): unknown {
  try {
    return parse(text, { prettyErrors: false });
  } catch (error) {
    return usage(`--framing is neither a name nor a YAML or JSON object: ${messageOf(error)}`);
  }
}

function optionsFromFlags(upstream: string, flags: ServeFlags): BridgeOptions {
  const { listen, path, http, preset, charset, connection, origin, token, tapToken } = flags;
  if (tapToken && !token) usage('--tap-token goes with --token; where no token is asked for, --tap is enough');
  const watchers = (tapToken ?? []).map((secret) => ({ token: secret, tap: true }));
  const framing = flags.framing === undefined ? undefined : framingFrom(flags.framing);
  const options = {
    listen,
    path,
    http,
    tap: flags.tap || !!tapToken,
    origins: origin,
    auth: token ? { tokens: [...token, ...watchers] } : flags.auth ? undefined : 'none',
    defaultRoute: 'default',
    routes: { default: { upstream, framing, preset, charset, connection } },
  };
  resolveFlags(options, ['listen', ...ROUTE_FLAGS]);
  return options as BridgeOptions;
}

/** The only file that flags can name is a recording. */
function serveUpstream(upstream: string, flags: ServeFlags): Promise<void> {
  let stamps: FileStamps = new Map();
  const read = (): BridgeOptions => {
    stamps = new Map();
    return withFileScope({ stamps }, () => optionsFromFlags(upstream, flags));
  };
  const options = read();
  if (!flags.watch) return run(options);
  if (!stamps.size) usage('--watch goes with a config file or mock:FILE; HOST:PORT has none to watch');
  return run(options, { reread: async () => read(), watched: () => stamps });
}

async function serveFile(file: string, flags: ServeFlags): Promise<void> {
  if (flags.tapToken)
    usage('--tap-token goes with HOST:PORT; in a config file, give the token tap: true under auth.tokens');
  const stray = ROUTE_FLAGS.find((name) => flags[name] !== undefined) ?? (flags.auth ? undefined : 'no-auth');
  if (stray) usage(`--${stray} goes with HOST:PORT; in a config file, set ${FILE_OPTIONS[stray] ?? stray}`);
  const overrides = { ...(flags.listen !== undefined && { listen: flags.listen }), ...(flags.tap && { tap: true }) };
  let stamps: FileStamps;
  const reread = async (): Promise<BridgeOptions> => {
    stamps = new Map();
    return (await loadConfigFile(file, overrides, stamps)).options;
  };
  await run(await reread(), { reread, watched: flags.watch ? () => stamps : undefined });
}

export async function serve(source: string | undefined, flags: ServeFlags, program: Command): Promise<void> {
  const upstream = source === undefined || isConfigFile(source) ? undefined : source;
  if (upstream !== undefined && !upstream.includes(':') && !isSerialPort(upstream)) {
    const commands = program.commands.map((command) => command.name());
    usage(`"${upstream}" is neither HOST:PORT nor a command${suggest(upstream, commands)}`);
  }
  if (program.args.length > 1) usage('give one HOST:PORT or one file; for several backends, write a config file');
  if (source !== undefined && flags.config) usage(`give ${upstream ? 'HOST:PORT' : 'FILE'} or --config, not both`);
  if (upstream !== undefined) return serveUpstream(upstream, flags);
  const file = source ?? flags.config ?? findConfigFile();
  if (file !== undefined) return serveFile(file, flags);
  if (process.argv.length > 2)
    usage(`name a backend as HOST:PORT, or a file with --config; there is no ./${DEFAULT_FILE}`);
  program.outputHelp();
}
