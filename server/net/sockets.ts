/** The silence after which the kernel starts to probe a peer that may have lost power. */
export const KEEPALIVE_DELAY_MS = 30_000;
export const TCP_OPTIONS = { noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEPALIVE_DELAY_MS };
/** Every page of a site, or a whole fleet of devices, may dial at once after an outage. */
export const LISTEN_BACKLOG = 4096;

const ERROR_WORDS: Readonly<Record<string, string>> = {
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection reset',
  EPIPE: 'connection reset',
  ETIMEDOUT: 'no answer',
  ENOTFOUND: 'no such host',
  ENOENT: 'no such socket',
  EHOSTUNREACH: 'no route to host',
  ENETUNREACH: 'no route to network',
  EADDRNOTAVAIL: 'address not available',
  EADDRINUSE: 'the port is in use',
  EACCES: 'permission denied',
  EMFILE: 'too many open files, raise ulimit -n',
};

/** A socket error in words, with its code for searching. */
export function describeSocketError(error: unknown): string {
  const { code, message, reason } = error as NodeJS.ErrnoException & { reason?: string };
  return code ? `${ERROR_WORDS[code] ?? reason ?? message} (${code})` : message;
}

/** An `error` event with no listener would end the process. */
export function ignoreError(): void {}
