//  +----------------+------------------------+-----------------+
//  | type and flags | varint of 1 to 4 bytes | that many bytes |
//  +----------------+------------------------+-----------------+
import { badFrame } from './framing-errors.js';
import { wholeFrames } from './from-scanner.js';
import { VarintScanner } from './varint.js';

const MAX_LENGTH_BYTES = 4;

class MqttScanner extends VarintScanner {
  override measure(bytes: Uint8Array, start: number): number {
    if ((bytes[start] ?? 0) >> 4 === 0) throw badFrame('MQTT has no packet type 0: check the framing', bytes, start);
    return this.measureFrom(bytes, start, 1, MAX_LENGTH_BYTES);
  }
}

export const mqtt = wholeFrames('a whole MQTT packet', 'a whole MQTT packet', MqttScanner, {
  // MQTT's own WebSocket binding lets a client cut its packets anywhere.
  streamSubprotocols: /^mqtt/,
  content: 'binary',
});
