import type { TlsMaterial } from '../model/connector.js';

function authorities(ca: Buffer): string[] {
  return (
    String(ca)
      .replace(/\s/g, '')
      .match(/-----BEGIN.*?-----END/g) ?? []
  );
}

/** Whether a client that passed under `before` might not under `after`. Only a new handshake can settle that. */
export function narrowsTrust(before: TlsMaterial | undefined, after: TlsMaterial | undefined): boolean {
  if (!after?.ca) return false;
  const trusted = authorities(after.ca);
  return !before?.ca || authorities(before.ca).some((authority) => !trusted.includes(authority));
}
