import { expect, test } from 'vitest';
import { failure, sdk } from '../support/bridge.js';
import { codeBlock } from '../support/docs.js';
import { startMailServer, startOldTls } from './backends.js';
import { serveRoute } from './from-yaml.js';

test.each([
  ['-tls1 -cipher AES128-SHA:@SECLEVEL=0', 'TLSv1'],
  ['-tls1_1 -cipher ECDHE-RSA-AES256-SHA:@SECLEVEL=0', 'TLSv1.1'],
  ['-tls1_2 -cipher ECDHE-RSA-AES128-SHA:@SECLEVEL=0 -sigalgs RSA+SHA1', 'TLSv1'],
])('s_server %s, with a key of 512 bits under MD5', async (flags, minVersion) => {
  const { address, fingerprint: printed } = await startOldTls(flags);
  const route = `upstream: tls://${address}\nframing: lf\ntls:\n  fingerprint: ${printed}`;
  expect((await failure(sdk((await serveRoute(route)).route))).message).toContain('set tls.minVersion: TLSv1');
  const client = await sdk((await serveRoute(`${route}\n  minVersion: ${minVersion}`)).route);
  expect(await client.request('stressed')).toBe('desserts');
});

test("the manual's STARTTLS route secures a mail session", async () => {
  const { address, ca } = await startMailServer();
  const written = codeBlock('docs/guides/connecting.md', 'yaml', 'STARTTLS').split('\n').slice(2).join('\n');
  const bridge = await serveRoute(written.replace('mail.example.com:587', address).replace('ca.pem', ca));
  expect(await (await sdk(bridge.route)).request('NOOP')).toBe('250 TLSv1.3');
});
