// The options that say how a route's sockets are opened.

import { z } from 'zod';
import type { HandshakeFunction } from '../model/route.js';
import * as value from './values.js';

const { callback, section } = value;

const handshakeStep = z.union([
  section({ wait: value.duration }),
  section({ send: value.bytes }),
  section({ expect: value.pattern }),
]);

const tls = section({
  ca: value.text.optional().describe('A file of the certificate authorities to trust.'),
  cert: value.text.optional().describe("A file with the bridge's certificate."),
  key: value.text.optional().describe('A file with its key.'),
  servername: value.text.optional().describe("The name that the backend's certificate must hold."),
});

export const dialOptions = {
  tls: tls.optional().describe('Certificates for tls://.'),
  handshake: z
    .union([z.array(handshakeStep).readonly(), callback<HandshakeFunction>()])
    .optional()
    .describe('Steps run on each new socket, unseen by clients.'),
};
