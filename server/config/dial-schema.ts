// The options that say how a route's sockets are opened.

import * as z from 'zod';
import type { HandshakeFunction } from '../model/route.js';
import { localAddress } from './address-options.js';
import { ciphers, fingerprints, version } from './tls-values.js';
import * as value from './values.js';

const { callback, section } = value;

const starttls = value.parsed(value.flag, (isOn): true => {
  if (!isOn) throw new Error('must be true; to stay in plain text, remove the step');
  return isOn;
});

const handshakeStep = z.union([
  section({ wait: value.duration }),
  section({ send: value.bytes }),
  section({ expect: value.pattern }),
  section({ starttls }),
]);

const tls = section({
  ca: value.text.optional().describe('A file of the certificate authorities to trust.'),
  cert: value.text.optional().describe("A file with the bridge's certificate."),
  key: value.text.optional().describe('A file with its key.'),
  servername: value.text.optional().describe("The name that the backend's certificate must hold."),
  fingerprint: fingerprints
    .optional()
    .describe("SHA-256 fingerprints, one of which the peer's certificate must have. It replaces every other check."),
  minVersion: version.optional().describe('The oldest version of TLS to speak. TLSv1.2 unless set.'),
  ciphers: ciphers.optional().describe("The ciphers to offer, by OpenSSL's names."),
});

export const dialOptions = {
  tls: tls.optional().describe('Certificates and versions, for tls:// and starttls.'),
  localAddress: localAddress.optional().describe('The local IP address from which the bridge dials.'),
  handshake: z
    .union([z.array(handshakeStep).readonly(), callback<HandshakeFunction>()])
    .optional()
    .describe('Steps run on each new socket, unseen by clients.'),
};
