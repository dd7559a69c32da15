export const SOH = '\x01';

export const now = () => new Date().toISOString().replace(/[-Z]/g, '').replace('T', '-');

/** A FIX 4.4 message to the acceptor VENUE. */
export function fixMessage(type, sender, sequence, fields) {
  return encode([`35=${type}`, `49=${sender}`, '56=VENUE', `34=${sequence}`, `52=${now()}`, ...fields]);
}

export function encode(fields) {
  const body = fields.map((text) => text + SOH).join('');
  const head = `8=FIX.4.4${SOH}9=${body.length}${SOH}${body}`;
  const checksum = Buffer.from(head).reduce((sum, byte) => sum + byte) % 256;
  return `${head}10=${String(checksum).padStart(3, '0')}${SOH}`;
}
