import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { deadAddress, framedBackend } from '../support/backends.js';
import { failure, plain } from '../support/bridge.js';
import { tempFolder } from '../support/cli.js';
import { expectKept, fields } from './compare.js';
import { manifest, sdk, spawnCli, startBridge, startCli } from './public.js';
import { releases, today } from './releases.js';

const ANY_PORT = '127.0.0.1:0';
const GOOD = 'routes: { r: { upstream: 127.0.0.1:4001 } }';
const FILES = {
  'framegate.yaml': GOOD,
  'bad.yaml': 'routes: { r: {} }',
  'capture.txt': '6f6e650d0a74776f0d0a'.repeat(4),
};

/** The entries under one heading of a help text, each on one line. */
function listed(help, heading) {
  const [, body = ''] = new RegExp(`^${heading}:\\n((?: .*\\n)+)`, 'm').exec(help) ?? [];
  return body.replace(/\n {3,}/g, ' ').match(/\S.*/g) ?? [];
}

/** Each spelling of each flag, whether it takes a value, and its choices and default. Descriptions are free to change. */
async function flagsOf(version, command = []) {
  const { stdout } = await spawnCli(version, [...command, '--help']).exited;
  const label = ['framegate', ...command].join(' ');
  const flags = listed(stdout, 'Options').flatMap((entry) => {
    const [usage] = entry.split('  ');
    const choices = /\(choices: ([^)]*)/.exec(entry)?.[1].split(', ') ?? [];
    const fallback = /\(default: "?([^")]*)/.exec(entry)?.[1];
    const details = [usage.includes('<') ? 'VALUE' : 'alone', ...choices, ...(fallback ? [`default ${fallback}`] : [])];
    return usage.match(/(?<=^|, )-[\w-]+/g).flatMap((flag) => details.map((detail) => `${label} ${flag} ${detail}`));
  });
  for (const entry of listed(stdout, 'Commands')) {
    const [name] = entry.split(' ');
    if (name !== 'help') flags.push(...(await flagsOf(version, [...command, name])));
  }
  return flags;
}

const routesOf = async (url, headers) => (await (await fetch(`${url}/routes`, { headers })).json()).routes;

describe.each(releases)('release $name', (release) => {
  /** Runs a command to its end in both versions. */
  const runBoth = (args) => {
    const cwd = tempFolder(FILES);
    return Promise.all([release, today].map((version) => spawnCli(version, args, { cwd }).exited));
  };

  test('each command keeps its flags', async () => {
    await expectKept(release, flagsOf, [
      'framegate -c VALUE',
      'framegate --no-auth alone',
      'framegate check --config default framegate.yaml',
      'framegate demo --listen VALUE',
      'framegate detect --format "dump"',
      'framegate send --timeout default 30s',
    ]);
  });

  test.each([
    [0, '--help'],
    [0, 'check'],
    [0, 'detect capture.txt'],
    [2, 'check -c bad.yaml'],
    [2, 'check -c absent.yaml'],
    [2, 'check --no-such-flag'],
    [2, 'no-such-command'],
    [2, 'send'],
    [2, 'detect absent.txt'],
    [2, `-c bad.yaml -l ${ANY_PORT}`],
    [2, `127.0.0.1:4001 --framing no-such-framing -l ${ANY_PORT}`],
  ])('the exit code is still %i for framegate %s', async (code, line) => {
    expect(await runBoth(line.split(' '))).toMatchObject([{ code }, { code }]);
  });

  test('the exit code is still 1 for a failure at run time, whose code is printed', async () => {
    const failed = { code: 1, stdout: '', stderr: expect.stringMatching(/^framegate: BRIDGE_UNREACHABLE: /) };
    expect(await runBoth(['send', `ws://${await deadAddress()}/r`, 'a'])).toMatchObject([failed, failed]);
  });

  test('--version prints the version alone', async () => {
    const printed = [release, today].map((version) => ({ code: 0, stdout: `${manifest(version).version}\n` }));
    expect(await runBoth(['--version'])).toMatchObject(printed);
  });

  test.each([
    [['a\\tb'], 're a\tb\n'],
    [['--hex', '00 ff', '--timeout', '20s'], '72652000ff\n'],
  ])('send %j prints the reply as it did', async (args, stdout) => {
    const { address } = await framedBackend((text, reply) => reply(`re ${text}`));
    const { url } = await startBridge(today, { auth: { tokens: ['secret'] }, routes: { r: { upstream: address } } });
    const printed = { code: 0, stdout };
    expect(await runBoth(['send', `${url}/r`, ...args, '--token', 'secret'])).toMatchObject([printed, printed]);
  });

  test('detect --json keeps its fields and its first candidate', async () => {
    const results = await runBoth(['detect', 'capture.txt', '--format', 'hex', '--json']);
    const [before, now] = results.map(({ stdout }) => JSON.parse(stdout).candidates[0]);
    expect(before).toMatchObject({ framing: 'crlf' });
    expect(now).toMatchObject(before);
  });

  test('the flags for serving one backend set what they did', async () => {
    const { address } = await framedBackend(undefined, { framing: { type: 'length', size: 2 } });
    const origin = 'https://app.example.com';
    const args = [
      ...[address, '--listen', ANY_PORT, '--preset', 'scpi', '--framing', '{ type: length, size: 2 }'],
      ...['--charset', 'ascii', '--connection', 'shared', '--origin', origin, '--token', 'one', '--token', 'two'],
    ];
    const observe = async (version) => {
      const { url } = await startCli(version, args);
      const [route] = await routesOf(url, { authorization: 'Bearer one' });
      const client = await plain(`${url}/any/path?token=two`, [], { origin });
      client.send('*IDN?');
      const { code } = await failure(sdk(version, url));
      return [...fields('route', route), `reply ${await client.received.next()}`, `no token ${code}`];
    };
    await expectKept(release, observe, [
      'route name="default"',
      'route preset="scpi"',
      'route framing size=2',
      'route charset="ascii"',
      'route connection="shared"',
      'reply *IDN?',
      'no token UNAUTHORIZED',
    ]);
  });

  test('the demo keeps its routes, logs a SIGHUP, and exits with 0 on SIGINT', async () => {
    const observe = async (version) => {
      const demo = await startCli(version, ['demo', '--listen', ANY_PORT]);
      const names = (await routesOf(demo.url)).map(({ name }) => `route ${name}`);
      demo.kill('SIGHUP');
      const [line] = await demo.printed('stderr', /^.*SIGHUP.*\n/m);
      demo.kill('SIGINT');
      return [...names, ...fields('log', JSON.parse(line), ['time']), `exit ${(await demo.exited).code}`];
    };
    await expectKept(release, observe, ['route scale', 'log level="warn"', 'exit 0']);
  });

  test('it serves ./framegate.yaml, logs each reload, and exits with 0 on SIGTERM', async () => {
    const observe = async (version) => {
      const cwd = tempFolder({ 'framegate.yaml': `routes: { meters: { accept: 'tcp://${ANY_PORT}' } }` });
      const bridge = await startCli(version, ['--listen', ANY_PORT], { cwd });
      const facts = [];
      for (const [text, answer] of [
        [GOOD, /^.*reloaded.*\n/m],
        [FILES['bad.yaml'], /^.*reload refused.*\n/m],
      ]) {
        writeFileSync(join(cwd, 'framegate.yaml'), text);
        bridge.kill('SIGHUP');
        const [line] = await bridge.printed('stderr', answer);
        const { msg, time, ...rest } = JSON.parse(line);
        // What follows a colon is the reason, whose wording is free to change.
        facts.push(...fields(msg.split(':')[0], { ...rest, isoTime: new Date(time).toISOString() === time }));
      }
      bridge.kill('SIGTERM');
      const { code, stdout } = await bridge.exited;
      return [...facts, ...stdout.replace(/:\d+/g, ':PORT').split('\n'), `exit ${code}`];
    };
    await expectKept(release, observe, [
      'listening on http://127.0.0.1:PORT',
      'route meters accepts on 127.0.0.1:PORT',
      'reloaded level="info"',
      'reloaded isoTime=true',
      'reload refused, and nothing has changed level="error"',
      'exit 0',
    ]);
  });
});
