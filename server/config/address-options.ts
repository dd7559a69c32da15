// Options that hold an address or a URL.
import { isIP } from 'node:net';
import type * as z from 'zod';
import type { Address } from '../model/connector.js';
import { canonicalHost, unpadUrl } from '../net/addresses.js';
import { parseAddress } from '../upstream/connectors/connector-table.js';
import { attempt } from '../util/errors.js';
import { isSerialPort, SERIAL_ADVICE } from './advice.js';
import { withWarning } from './value-warnings.js';
import { parsed, secretWarning, text } from './values.js';

function parseUpstream(address: string): Address {
  try {
    return parseAddress(address);
  } catch (error) {
    if (isSerialPort(address)) throw new Error(`"${address}" is a serial port; ${SERIAL_ADVICE}`);
    if (/\.(ya?ml|json)$/i.test(address))
      throw new Error(`"${address}" is a file; to play a recording, write mock:${address}`);
    if (/^\.{0,2}\/[^/]/.test(address)) throw new Error(`"${address}" is a path; for a socket, write unix:${address}`);
    throw error;
  }
}

/** `COM3:9600` is a valid HOST:PORT. */
export const upstream = withWarning(parsed(text, parseUpstream), (address) =>
  /^\s*COM\d+:/i.test(String(address)) ? `is read as a host name and a TCP port; ${SERIAL_ADVICE}` : undefined,
);

export const localAddress = parsed(text, (given) => {
  const host = canonicalHost(given.trim());
  if (host && isIP(host)) return host;
  throw new Error(`"${given}" is not an IP address; write an address of this machine, with no port, as in 192.0.2.1`);
});

function parseUrl(given: string, protocols: readonly string[]): string {
  const url = unpadUrl(given);
  if (URL.canParse(url) && protocols.includes(new URL(url).protocol.slice(0, -1))) return url;
  throw new Error(`must be a URL that begins with ${protocols.map((name) => `${name}://`).join(' or ')}`);
}

export function urlWith(...protocols: string[]): z.ZodType<string, string> {
  return parsed(text, (url) => parseUrl(url, protocols));
}

/** The scheme, the user, the password and the rest. A password may hold anything, so the last `@` ends it. */
const WITH_LOGIN = /^(\s*\w+:\/\/)([^:/?#]*)(?::(.*))?(@[^@]*)$/s;

/** Text that is not valid in a URL cannot have been percent-encoded yet, so it is encoded here. */
function encodeIfRaw(part: string): string {
  const decoded = /[/?#]/.test(part) ? undefined : attempt(() => decodeURIComponent(part));
  return encodeURIComponent(decoded ?? part);
}

function parseRedisUrl(given: string): string {
  const encoded = given.replace(WITH_LOGIN, (_, scheme, user, password, rest) => {
    return `${scheme}${encodeIfRaw(user)}${password === undefined ? '' : `:${encodeIfRaw(password)}`}${rest}`;
  });
  const url = parseUrl(encoded, ['redis', 'rediss']);
  if (!Number.isNaN(Number(new URL(url).pathname.slice(1)))) return url;
  throw new Error("its path must be a database's number, as in redis://192.0.2.200:6379/2");
}

export const redisUrl = withWarning(parsed(text, parseRedisUrl), (url) =>
  secretWarning(WITH_LOGIN.exec(String(url))?.[3]),
);
