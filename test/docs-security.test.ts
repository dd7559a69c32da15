// The example that opens docs/operating/security.md. The bridge is kept on loopback.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { framedBackend } from './support/backends.js';
import { sdk } from './support/bridge.js';
import { createAuthority } from './support/certificates.js';
import { startCli, tempFolder } from './support/cli.js';
import { codeBlock, runExample } from './support/docs.js';

const example = (language) => codeBlock('docs/operating/security.md', language, 'Letting pages on other machines in');
const TOKEN = 'a-token-for-the-manual';

test("the security page's first config serves its page, and no other origin or token", async () => {
  const scale = await framedBackend((_text, reply) => reply('S S 100.00 g'));
  const authority = await createAuthority(tempFolder());
  const { cert, key } = await authority.issue('bridge');
  const folder = tempFolder({
    'framegate.yaml': example('yaml').replace('192.0.2.10:4001', scale.address),
    'bridge.pem': readFileSync(cert),
    'bridge.key': readFileSync(key),
  });
  const bridge = await startCli([join(folder, 'framegate.yaml'), '--listen', '127.0.0.1:0'], { env: { TOKEN } });
  const code = example('js').replace('wss://bridge.example.com:8443', bridge.ws);

  const runPage = (origin, token) => {
    class PageSocket extends WebSocket {
      constructor(url, protocols) {
        super(url, protocols, { origin, ca: readFileSync(authority.ca) });
      }
    }
    const connect = (url, options) => sdk(url, { ...options, WebSocket: PageSocket });
    return runExample(code, bridge.ws, { connect, token });
  };

  expect((await runPage('https://app.example.com', TOKEN)).items).toEqual(['S S 100.00 g']);
  await expect(runPage('https://app.example.com', 'wrong')).rejects.toMatchObject({ code: 'UNAUTHORIZED' });
  await expect(runPage('https://other.example.com', TOKEN)).rejects.toThrow();
  await bridge.printed('stderr', /origin is not in the bridge's origins/);
});
