import { X509Certificate } from 'node:crypto';
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import type { TlsMaterial } from '../model/connector.js';
import { reject, withPath } from './config-error.js';
import { readNamedFile } from './named-files.js';

/** Reads the files and proves that they are usable, so that an error shows now and not at the first connection. */
export function readTlsFiles(
  files: { ca?: string; cert?: string; key?: string },
  protocol?: SecureContextOptions,
): TlsMaterial {
  const [ca, cert, key] = (['ca', 'cert', 'key'] as const).map((name) => {
    const file = files[name];
    return file === undefined ? undefined : withPath([name], () => readNamedFile(file));
  });
  if (!cert !== !key) reject([cert ? 'key' : 'cert'], 'is required: cert and key go together');
  if (ca && !ca.includes('-----BEGIN')) reject(['ca'], 'the file holds no PEM certificate');
  if (ca) withPath(['ca'], () => new X509Certificate(ca));
  withPath(['cert'], () => createSecureContext({ ...protocol, ca, cert, key }));
  return { ca, cert, key };
}
