// A private certificate authority, made afresh, so that no key is kept in the repository.
import { KeyObject, webcrypto } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import * as x509 from '@peculiar/x509';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
/** What devices of twenty years ago were given. */
const WEAK = { name: 'RSASSA-PKCS1-v1_5', modulusLength: 1024, publicExponent: Uint8Array.of(1, 0, 1), hash: 'SHA-1' };
const HOUR = 3_600_000;

/**
 * Writes PEM files into `folder`. `ca` is a path, and `issue` resolves with the paths `{ cert, key }`. With `weak`, keys
 * are small and signatures are SHA-1.
 */
export async function createAuthority(folder, name = 'ca', { weak = false } = {}) {
  const signingAlgorithm = weak ? WEAK : ALGORITHM;
  const newKeys = () => webcrypto.subtle.generateKey(signingAlgorithm, true, ['sign', 'verify']);
  const save = (file, text) => {
    writeFileSync(join(folder, file), text);
    return join(folder, file);
  };
  const notBefore = new Date(Date.now() - HOUR);
  const keys = await newKeys();
  const root = await x509.X509CertificateGenerator.createSelfSigned(
    {
      name: `CN=${name}`,
      keys,
      notBefore,
      signingAlgorithm,
      extensions: [new x509.BasicConstraintsExtension(true, undefined, true)],
    },
    webcrypto,
  );
  return {
    ca: save(`${name}.pem`, `${root.toString('pem')}\n`),
    async issue(subject, hosts = ['localhost', '127.0.0.1'], { expired = false, selfSigned = false } = {}) {
      const { publicKey, privateKey } = await newKeys();
      const names = hosts.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }));
      const certificate = await x509.X509CertificateGenerator.create(
        {
          subject: `CN=${subject}`,
          issuer: selfSigned ? `CN=${subject}` : root.subject,
          notBefore,
          notAfter: expired ? new Date(Date.now() - HOUR / 2) : undefined,
          publicKey,
          signingKey: selfSigned ? privateKey : keys.privateKey,
          signingAlgorithm,
          extensions: names.length ? [new x509.SubjectAlternativeNameExtension(names)] : [],
        },
        webcrypto,
      );
      return {
        cert: save(`${name}-${subject}.pem`, `${certificate.toString('pem')}\n`),
        key: save(`${name}-${subject}.key`, KeyObject.from(privateKey).export({ type: 'pkcs8', format: 'pem' })),
      };
    },
  };
}
