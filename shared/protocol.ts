// framegate.v1, as docs/reference/protocol.md describes it. A WebSocket message holds one or more records:
//
//   +------+--------+-----------+------------+------+
//   | type | id u32 | value u32 | length u32 | body |
//   +------+--------+-----------+------------+------+
//
// This file imports nothing, which lets a bundler put its numbers in place of their names.

export const SUBPROTOCOL = 'framegate.v1';

// From the client.
export const HELLO = 0x01;
export const REQUEST = 0x02;
export const SEND = 0x03;
export const STREAM = 0x04;
export const END = 0x05;
export const CANCEL = 0x06;
export const CREDIT = 0x07;
export const PING = 0x08;

/** The SDK gives no call this id. A bridge that does not know PING sends an ERROR, which also shows it is alive. */
export const PING_ID = 0xffffffff;

// From the bridge.
export const READY = 0x81;
export const REPLY = 0x82;
export const PART = 0x83;
export const DONE = 0x84;
export const ERROR = 0x85;
export const MESSAGE = 0x86;
export const DOWN = 0x87;
export const GOODBYE = 0x88;
export const ALIVE = 0x89;

// Flags above the error's number, in the value of ERROR, DOWN and GOODBYE.
export const NOT_SENT = 0x100;
export const FINAL = 0x200;
export const CLEAN = 0x400;

export const HEADER_SIZE = 13;
/** A client starts a new message once one holds this much, so a message is at most this plus one record. */
export const BATCH_SIZE = 262_144;
/** Added to a frame's length in flow control, so that empty frames are bounded too. */
export const FRAME_COST = 32;
export const NO_BYTES: Uint8Array = new Uint8Array(0);

export interface WireRecord {
  type: number;
  id: number;
  value: number;
  body: Uint8Array;
}

export type RecordHandler = (type: number, id: number, value: number, body: Uint8Array) => void;

/** The body of READY. */
export interface ServerInfo {
  /** How many calls may be unsettled. */
  calls: number;
  /** A further call may go out while the unsettled ones hold no more than this many bytes. */
  bytes: number;
  maxPayload: number;
  /** How much the bridge sends before it needs CREDIT, in bytes plus `FRAME_COST` a frame; 0 if it needs none. */
  window: number;
  /** Milliseconds between ALIVE records; 0 for none. */
  ping: number;
}

export function writeUint32(target: Uint8Array, at: number, value: number): void {
  target[at] = value >>> 24;
  target[at + 1] = value >>> 16;
  target[at + 2] = value >>> 8;
  target[at + 3] = value;
}

export function readUint32(source: Uint8Array, at: number): number {
  let value = 0;
  for (let index = at; index < at + 4; index++) value = value * 256 + (source[index] as number);
  return value;
}

export function writeRecords(records: readonly WireRecord[], target: Uint8Array, at = 0): Uint8Array {
  for (const { type, id, value, body } of records) {
    target[at] = type;
    writeUint32(target, at + 1, id);
    writeUint32(target, at + 5, value);
    writeUint32(target, at + 9, body.length);
    target.set(body, at + HEADER_SIZE);
    at += HEADER_SIZE + body.length;
  }
  return target;
}

/** A client's records as the fewest messages that the bridge accepts. */
export function packRecords(records: readonly WireRecord[]): Uint8Array[] {
  const messages: Uint8Array[] = [];
  let start = 0;
  let size = 0;
  records.forEach(({ body }, index) => {
    size += HEADER_SIZE + body.length;
    if (size < BATCH_SIZE && index < records.length - 1) return;
    messages.push(writeRecords(records.slice(start, index + 1), new Uint8Array(size)));
    start = index + 1;
    size = 0;
  });
  return messages;
}

/** Bodies are views of `message`. Returns false if it ends inside a record, after reading those before. */
export function readRecords(message: Uint8Array, onRecord: RecordHandler): boolean {
  let at = 0;
  while (at + HEADER_SIZE <= message.length) {
    const start = at + HEADER_SIZE;
    const end = start + readUint32(message, at + 9);
    if (end > message.length) break;
    onRecord(
      message[at] as number,
      readUint32(message, at + 1),
      readUint32(message, at + 5),
      message.subarray(start, end),
    );
    at = end;
  }
  return at === message.length;
}

/** The body of STREAM: how many frames to wait for (0 leaves it to the route), then the payload. */
export function streamBody(count: number, payload: Uint8Array): Uint8Array {
  const body = new Uint8Array(4 + payload.length);
  writeUint32(body, 0, count);
  body.set(payload, 4);
  return body;
}
