import { hex } from './backends.js';

/** CRC-16/MODBUS, bit by bit. */
export function withCrc(digits) {
  let crc = 0xffff;
  for (const byte of hex(digits)) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
  }
  return Buffer.concat([hex(digits), Uint8Array.of(crc & 0xff, crc >> 8)]);
}
