#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { FramegateError, messageOf } from '../../shared/errors.js';
import { terminalSafe } from '../util/terminal.js';
import { addCommands } from './commands.js';

const FAILURE = 1;
const BAD_USAGE = 2;
const URL_ADVICE =
  "; the URL is the bridge's address, its path option if it has one, and the route, as in ws://127.0.0.1:8080/scale";

function report(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode && BAD_USAGE;
  const code = error instanceof FramegateError ? error.code : undefined;
  // The SDK's error has no code that tells a wrong URL from a bridge that is down.
  const isWrongUrl = code === 'BRIDGE_UNREACHABLE' && /response: 404|ENOTFOUND/.test(messageOf(error));
  for (const line of `${messageOf(error)}${isWrongUrl ? URL_ADVICE : ''}`.split('\n'))
    console.error(`framegate: ${code ? `${code}: ` : ''}${terminalSafe(line)}`);
  return code === 'BAD_CONFIG' ? BAD_USAGE : FAILURE;
}

// A closed pipe on either stream must not crash the bridge.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

const program = new Command('framegate')
  .description('Relays whole frames between WebSocket clients and TCP backends.')
  .version(createRequire(import.meta.url)('framegate/package.json').version)
  .enablePositionalOptions()
  .exitOverride();
process.exitCode = await addCommands(program)
  .parseAsync()
  .then(() => 0, report);
