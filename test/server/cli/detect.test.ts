import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { resolveConfig } from '../../../server/config/resolve.js';
import { rawBackend } from '../../support/backends.js';
import { createAuthority } from '../../support/certificates.js';
import { tempFolder } from '../../support/cli.js';
import { detect, fileOf } from '../../support/detect.js';
import { once } from '../../support/waits.js';

/** `heard` resolves with all that the device was sent, once its socket has closed. */
async function startDevice(behave) {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  const heard = new Promise((resolve) =>
    server.once('connection', (socket) => {
      let received = '';
      socket.on('data', (chunk) => (received += chunk.toString('latin1')));
      socket.on('error', () => {}).on('close', () => resolve(received));
      behave(socket);
    }),
  );
  await once(server, 'listening');
  return { address: `127.0.0.1:${server.address().port}`, heard, server };
}

const LINES = 'one\r\ntwo\r\nthree\r\nfour\r\nfive\r\n';
const bestOf = ({ out }) => JSON.parse(out).candidates[0];

describe('from a file', () => {
  it('prints what the docs show', async () => {
    const page = readFileSync(new URL('../../../docs/guides/detect.md', import.meta.url), 'utf8');
    const [, capture, report, json] = /\$ cat capture.txt\n(.*?)\$ .*?\n(.*?)\$ .*? --json\n(.*?)```/s.exec(page);
    expect((await detect(fileOf(capture))).out).toBe(report);
    expect((await detect(fileOf(capture), '--json')).out).toBe(json);
  });

  it('reads lines of digits as lines, when they mean nothing as hex', async () => {
    const file = fileOf('1250\r\n1248\r\n1251\r\n9907\r\n4410\r\n');
    expect(bestOf(await detect(file, '--json'))).toEqual({ framing: 'crlf', frames: 5 });
  });

  it.each([
    ['', /too small/],
    ['OK\r\n', /too small.*framing: crlf/s],
    ['Plain words with no framing at all, and enough of them to be sure of that', /No framing fits/],
  ])('says why %j has no candidate', async (content, reason) => {
    expect((await detect(fileOf(content))).out).toMatch(reason);
    expect(await detect(fileOf(content), '--json')).toEqual({
      out: '{"candidates":[]}\n',
      err: expect.stringMatching(reason),
    });
  });

  it('reads no more than 4 MiB', async () => {
    const line = `${'x'.repeat(1023)}\n`;
    expect(bestOf(await detect(fileOf(line.repeat(5000)), '--json'))).toEqual({ framing: 'lf', frames: 4096 });
  });
});

describe('from a device', () => {
  it('writes nothing unasked, and prints a route to it', async () => {
    const { address, heard } = await startDevice((socket) => socket.end(LINES));
    const { out } = await detect(address, '--wait', '1m');
    expect(parse(out.slice(out.indexOf('routes:')))).toEqual({
      routes: { device: { upstream: address, framing: 'crlf' } },
    });
    expect(await heard).toBe('');
  });

  it('writes each --send exactly', async () => {
    const answerLast = (socket) => socket.on('data', (chunk) => chunk.includes(0xff) && socket.end(LINES));
    const { address, heard } = await startDevice(answerLast);
    const printed = await detect(address, '--send', 'A\\r\\n', '--send', 'hex:00ff', '--wait', '1m', '--json');
    expect(bestOf(printed)).toEqual({ framing: 'crlf', frames: 5 });
    expect(await heard).toBe('A\r\n\0\xff');
  });

  it('says when it hung up', async () => {
    const { address } = await startDevice((socket) => socket.end());
    expect(await detect(address, '--wait', '1m')).toEqual({
      out: '',
      err: expect.stringMatching(/closed the connection/),
    });
  });

  it('warns of frames that answer no request, and shows the payload of the request', async () => {
    const { address } = await startDevice((socket) =>
      socket.once('data', () => socket.end('T=20.5\r\nOK\r\nT=20.75\r\nT=21\r\n')),
    );
    const { out, err } = await detect(address, '--send', 'ID?\\r\\n', '--wait', '1m');
    expect(err).toMatch(/the payload 49 44 3F \("ID\?"\)/);
    expect(out).toMatch(/is a guess:.*4 frames of crlf.*replies\.unsolicited/s);
  });

  it('gives up on a silent one', async () => {
    const { address } = await startDevice(() => {});
    expect((await detect(address, '--wait', '20ms')).err).toMatch(/sent nothing.*--send/);
  });

  it('stops reading an endless stream at 1 MiB', async () => {
    const lines = `${'x'.repeat(1023)}\n`.repeat(64);
    const pour = (socket) => socket.write(lines, (error) => error || pour(socket));
    const { address } = await startDevice(pour);
    expect(bestOf(await detect(address, '--wait', '1m', '--json'))).toEqual({ framing: 'lf', frames: 1024 });
  });

  it.each(['\x1b[2J\x9b\x07red\r\n'.repeat(5), '\x1b[2J\x9b'])('shows %j only escaped', async (sent) => {
    const { address } = await startDevice((socket) => socket.end(sent, 'latin1'));
    const { out } = await detect(address, '--wait', '1m');
    expect(out).toContain('1B 5B 32 4A 9B');
    expect(out).toMatch(/^[ -~\n]+$/);
  });

  it('reaches one over TLS, verifies it, and prints a route that loads', async () => {
    const { ca, issue } = await createAuthority(tempFolder());
    const { cert, key } = await issue('device', ['device.test']);
    const server = createTlsServer({ cert: readFileSync(cert), key: readFileSync(key) }, (socket) =>
      socket.on('error', () => {}).once('data', () => socket.end(LINES)),
    );
    onTestFinished(() => server.close());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const upstream = `tls://127.0.0.1:${server.address().port}`;
    await expect(detect(upstream)).rejects.toMatchObject({
      code: 'UPSTREAM_UNREACHABLE',
      message: expect.stringContaining('--ca'),
    });
    await expect(detect(upstream, '--ca', ca)).rejects.toThrow('--servername');
    const { out } = await detect(upstream, '--ca', ca, '--servername', 'device.test', '--send', 'A', '--wait', '1m');
    const options = parse(out.slice(out.indexOf('routes:')));
    expect(options.routes.device).toMatchObject({ upstream, tls: { ca, servername: 'device.test' } });
    expect(resolveConfig(options).warnings).toEqual([]);
  });

  it('reaches one on a Unix socket', async () => {
    const path = join(tempFolder(), 'device.sock');
    const server = createServer((socket) => socket.end(LINES));
    onTestFinished(() => server.close());
    await once(server.listen(path), 'listening');
    expect((await detect(`unix:${path}`, '--wait', '1m')).out).toContain(`upstream: unix:${path}\n`);
  });

  it.each([
    ['127.0.0.10', '127.000.000.010'],
    ['127.0.0.1', 'TCP://localhost'],
    ['::1', '[::1]'],
  ])('reaches %s as %s, and so does the route that it prints', async (host, written) => {
    const { port } = await rawBackend((socket) => socket.end(LINES), { host });
    const { out } = await detect(`${written}:${port}`, '--wait', '1m');
    const { upstreams } = resolveConfig(parse(out.slice(out.indexOf('routes:')))).routes.get('device');
    expect(upstreams).toMatchObject([{ host: written.endsWith('localhost') ? 'localhost' : host, port }]);
  });

  it('reports one that is not listening', async () => {
    const { address, server } = await startDevice(() => {});
    await once(server.close(), 'close');
    await expect(detect(address)).rejects.toMatchObject({
      code: 'UPSTREAM_UNREACHABLE',
      message: expect.stringContaining('ECONNREFUSED'),
    });
  });
});

it('calls bad usage BAD_CONFIG, before it connects', async () => {
  const { address } = await startDevice(() => {});
  for (const words of [
    [`${fileOf('')}-missing`],
    [fileOf(LINES), '--send', 'x'],
    [fileOf(LINES), '--format', 'hex'],
    ['127.0.0.1:70000'],
    [address, '--send', 'hex:1'],
    [address, '--wait', 'soon'],
  ]) {
    await expect(detect(...words)).rejects.toMatchObject({ code: 'BAD_CONFIG' });
  }
});
