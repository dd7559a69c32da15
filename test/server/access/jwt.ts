import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { onTestFinished } from 'vitest';
import { once } from '../../support/waits.js';

export const SECRET = 'a secret of more than thirty-two characters';
export const CLAIMS = { iss: 'https://issuer.test', aud: 'bridge', sub: 'ann' };
export const EXPECTED = { issuer: CLAIMS.iss, audience: CLAIMS.aud };

export const inSeconds = (seconds) => Date.now() / 1000 + seconds;

export function sign(claims = {}, key = SECRET, header = { alg: 'HS256' }) {
  const jwt = new SignJWT({ ...CLAIMS, exp: inSeconds(600), ...claims }).setProtectedHeader(header);
  return jwt.sign(typeof key === 'string' ? Buffer.from(key) : key);
}

export async function newKey(kid, alg = 'ES256') {
  const { publicKey, privateKey } = await generateKeyPair(alg);
  return { jwk: { ...(await exportJWK(publicKey)), kid }, sign: (claims) => sign(claims, privateKey, { alg, kid }) };
}

/** Serves a key set on loopback. It answers 503 while `down` is set, and `keys` may be replaced. */
export async function keyServer(...keys) {
  const site = { down: false, fetches: 0, keys };
  const server = createServer((_request, response) => {
    site.fetches++;
    response.writeHead(site.down ? 503 : 200, { Connection: 'close' });
    response.end(JSON.stringify({ keys: site.keys.map(({ jwk }) => jwk) }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return Object.assign(site, { url: `http://127.0.0.1:${server.address().port}/keys` });
}
