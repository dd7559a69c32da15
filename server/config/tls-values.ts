// The values of a route's `tls`, as people copy them from other tools.
import type { SecureVersion } from 'node:tls';
import * as z from 'zod';
import { oneOrMore, parsed, text } from './values.js';

const VERSIONS: readonly SecureVersion[] = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'];
const SHA256_DIGITS = 64;
const OTHER_DIGESTS: Readonly<Record<number, string>> = { 32: 'MD5', 40: 'SHA-1', 96: 'SHA-384', 128: 'SHA-512' };
/** The label that openssl and keytool print before a fingerprint, once spaces and colons are removed. */
const LABEL = /^(sha(1|256|384|512)|md5)?(fingerprint)?=?/i;
const HOW_TO_PRINT = 'openssl x509 -noout -fingerprint -sha256 -in FILE prints one';

/** Returns the fingerprint as Node spells it: in upper case, with colons. */
function parseFingerprint(given: string): string {
  // Windows puts an invisible left-to-right mark before a fingerprint that is copied.
  const digits = given
    .replace(/[\s:\u200e-]/g, '')
    .replace(LABEL, '')
    .toUpperCase();
  const isHex = /^[\dA-F]*$/.test(digits);
  if (isHex && digits.length === SHA256_DIGITS) return digits.replace(/..(?!$)/g, '$&:');
  const other = OTHER_DIGESTS[digits.length];
  const found = !isHex ? 'is not hex' : other ? `has the length of ${other}` : `has ${digits.length} hex digits`;
  throw new Error(
    `${found}; write a certificate's SHA-256 fingerprint, of ${SHA256_DIGITS} hex digits. ${HOW_TO_PRINT}`,
  );
}

function parseVersion(given: string | number): SecureVersion {
  const [match, minor = '0'] = /^(?:tls\s*v?)?1(?:[._](\d))?$/i.exec(String(given).trim()) ?? [];
  const version = match && VERSIONS[Number(minor)];
  if (version) return version;
  const cause = /^\s*ssl/i.test(String(given)) ? 'Node cannot speak SSL' : `"${given}" is not a version of TLS`;
  throw new Error(`${cause}; write one of ${VERSIONS.join(', ')}`);
}

function parseCiphers(lists: readonly string[]): string {
  const names = lists.flatMap((list) => list.split(/[\s,:]+/)).filter(Boolean);
  if (!names.length) throw new Error('names no cipher');
  // Node would take such a name for one of TLS 1.3, and leave it out in silence.
  const foreign = names.find((name) => /^(TLS|SSL)_\w+_WITH_/i.test(name));
  if (!foreign) return names.join(':');
  throw new Error(`write OpenSSL's name for ${foreign}, such as AES128-SHA; openssl ciphers -stdname ALL lists both`);
}

export const fingerprints = oneOrMore(parsed(text, parseFingerprint));
export const version = parsed(z.union([z.string().meta({ enum: [...VERSIONS] }), z.number()]), parseVersion);
export const ciphers = parsed(oneOrMore(text), parseCiphers);
