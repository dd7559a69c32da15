// The commands and their flags. A command's code is loaded only when it runs, which keeps start-up fast.

import { type Command, Option } from 'commander';
import { CAPTURE_FORMATS } from '../../shared/detect/formats.js';
import { DEFAULT_FILE, DIAL_IN_TIMEOUT, DIAL_IN_WAIT } from './defaults.js';
import type { DemoFlags } from './demo.js';
import type { DetectFlags } from './detect.js';
import type { SendFlags } from './send.js';
import type { ServeFlags } from './serve.js';
import type { TapFlags } from './tap.js';

/** For a flag that may be repeated. */
function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function addDemo(program: Command): void {
  program
    .command('demo')
    .description('run the bridge with sample backends, and the console')
    .option('-l, --listen <address>', 'where to listen', '127.0.0.1:8080')
    .option('--origin <origin>', 'the origin of a page that may connect; may be repeated', collect)
    .option('--tap', "let framegate tap and the console watch every client's frames")
    .action(async (flags: DemoFlags) => (await import('./demo.js')).demo(flags));
}

function addConfigCommand(
  program: Command,
  name: string,
  description: string,
  run: (command: Command) => Promise<void>,
): void {
  const command = program
    .command(name)
    .description(description)
    .argument('[FILE]', 'the config file')
    .option('-c, --config <file>', 'the same as FILE', DEFAULT_FILE);
  command.action(() => run(command));
}

function addSend(program: Command): void {
  program
    .command('send')
    .description('make one request through a running bridge, and print each frame of the reply')
    .argument('<URL>', 'the route, as in ws://127.0.0.1:8080/scale')
    .argument('<PAYLOAD>', 'text, in which \\r \\n \\t \\0 \\xNN and \\\\ are understood')
    .option('--hex', 'the payload is hex, and the reply is printed as hex')
    .option('--token <token>', 'the token to present')
    .option('--timeout <duration>', 'how long to wait', '30s')
    .action(async (url: string, payload: string, flags: SendFlags) =>
      (await import('./send.js')).send(url, payload, flags),
    );
}

function addTap(program: Command): void {
  program
    .command('tap')
    .description("print every frame of a running bridge's route, and how the bridge handled it")
    .argument('<URL>', 'the route, as in ws://127.0.0.1:8080/scale')
    .option('--json', 'print one JSON object a line')
    .option('--hex', 'print all bytes as hex, text too')
    .option('--save <file>', 'also write a recording, for upstream: mock:FILE')
    .option('--force', 'let --save replace a file that exists')
    .option('--token <token>', 'the token to present; it must have tap: true in the config')
    .action(async (url: string, flags: TapFlags) => (await import('./tap.js')).tap(url, flags));
}

function addDetect(program: Command): void {
  program
    .command('detect')
    .description('work out a route from a capture or a live device')
    .argument(
      '[source]',
      'a FILE such as a pcap, a log, hex text or raw bytes (- for standard input), or an address: HOST:PORT, tls://HOST:PORT or unix:PATH',
    )
    .option(
      '--send <bytes>',
      'write this to the device, with no framing added: text with \\r \\n \\xNN, or hex:0d0a; may be repeated',
      collect,
    )
    .option('--wait <duration>', `how long to listen to the device; ${DIAL_IN_WAIT} if it dials in`, '3s')
    .option(
      '--accept <address>',
      'wait here for a device that dials in; with FILE, the side that dialled is the device',
    )
    .option('--timeout <duration>', `how long --accept waits for a device to dial; ${DIAL_IN_TIMEOUT} by default`)
    .option('--port <port>', "read only FILE's conversations that have this port at either end")
    .addOption(new Option('--format <format>', 'how to read FILE, if the guess is wrong').choices(CAPTURE_FORMATS))
    .option('--ca <file>', 'for tls://, the certificate authorities to trust')
    .option('--cert <file>', 'for tls://, a certificate to present')
    .option('--key <file>', "that certificate's key")
    .option('--servername <name>', "for tls://, the name that the device's certificate must hold")
    .option('--json', 'print the candidates and the route as JSON')
    .action(async (source: string | undefined, flags: DetectFlags, command: Command) =>
      (await import('./detect.js')).detect(source, flags, command),
    );
}

function addServe(program: Command): void {
  program
    .argument('[HOST:PORT|FILE]', 'a backend to serve on every path, or a config file')
    .option('-c, --config <file>', `a .yaml, .json, .js or .mjs file (default: ./${DEFAULT_FILE})`)
    .option('-l, --listen <address>', 'where to listen (default: 127.0.0.1:8080)')
    .option('--watch', 'reload when the config file, a file that it names, or the recording of mock:FILE changes')
    .option('--tap', "let framegate tap and the console watch every client's frames")
    .option('--framing <framing>', 'a name, or an inline YAML or JSON object (default: crlf)')
    .option('--preset <name>', "a protocol's framing and reply rules, such as modbus")
    .option('--charset <name>', "the backend's text encoding; clients then exchange text")
    .option('--connection <mode>', 'dedicated, shared or per-request (default: dedicated)')
    .option('--http', 'also take calls as HTTP POST requests')
    .option('--path <path>', 'serve everything under this path, such as /tools/tcp')
    .option('--origin <origin>', 'the origin of a page that may connect; may be repeated', collect)
    .option('--token <token>', 'a token that clients must present; may be repeated', collect)
    .option('--tap-token <token>', 'a token that may also watch frames; implies --tap; may be repeated', collect)
    .addOption(new Option('--no-auth', 'require no token, even when other machines can connect').conflicts('token'))
    // A misspelt command comes here too, with its arguments.
    .allowExcessArguments()
    .action(async (source: string | undefined, flags: ServeFlags) =>
      (await import('./serve.js')).serve(source, flags, program),
    );
}

export function addCommands(program: Command): Command {
  addDemo(program);
  addConfigCommand(program, 'check', 'validate a config file and print its routes; opens no socket', async (command) =>
    (await import('./check.js')).check(command),
  );
  addConfigCommand(program, 'types', 'print TypeScript declarations for the routes that have an api', async (command) =>
    (await import('./types.js')).types(command),
  );
  addSend(program);
  addTap(program);
  addDetect(program);
  // Serving is last, or the commands would inherit its settings.
  addServe(program);
  return program;
}
