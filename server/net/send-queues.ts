// How much of what was written to a TCP socket its peer has not read. The kernel takes megabytes at once, and Node has
// no call that asks about them, but Linux lists every socket's queues. One reading of that list serves all who ask.

import { open } from 'node:fs/promises';
import { isIP, Socket } from 'node:net';
import { endianness } from 'node:os';
import type { Duplex } from 'node:stream';
import { setTimeout as delay } from 'node:timers/promises';
import { parseIp } from './addresses.js';
import { socketBeneath } from './socket-layer.js';
import { ignoreError } from './sockets.js';

const TABLES = ['/proc/net/tcp', '/proc/net/tcp6'];
/** Captures the last 32 bits and the port of each address, and then the bytes unacknowledged and the bytes unread. */
const ROW = /(\w{8}:\w{4}) \w*?(\w{8}:\w{4}) \w\w (\w{8}):(\w{8})/g;
/** The list grows with the machine's sockets, so the pause after a reading is in proportion to the time it took. */
const PAUSE_FACTOR = 3;
const MAX_PAUSE_MS = 1000;

interface Question {
  /** `LOCAL REMOTE`, as the socket's own row has them, and as its peer's has if that is on this machine. */
  readonly keys: readonly [own: string, peer: string];
  unread?: number;
  unreadAtPeer: number;
  answer(unread: number | undefined): void;
}

let questions: Question[] = [];
let running = false;
let hasUrgent = false;
let pause: AbortController | undefined;

/** Undefined unless this is a TCP socket on Linux. `isUrgent` skips the pause between two readings of the list. */
export function measureUnread(stream: Duplex, isUrgent: boolean): Promise<number | undefined> {
  const socket = socketBeneath(stream);
  const isTcp = process.platform === 'linux' && socket instanceof Socket;
  const local = isTcp && tableAddress(socket.localAddress, socket.localPort);
  const remote = isTcp && tableAddress(socket.remoteAddress, socket.remotePort);
  if (!local || !remote) return Promise.resolve(undefined);
  return new Promise((answer) => {
    questions.push({ keys: [`${local} ${remote}`, `${remote} ${local}`], unreadAtPeer: 0, answer });
    hasUrgent ||= isUrgent;
    if (isUrgent) pause?.abort();
    if (!running) answerAll();
  });
}

function tableAddress(address = '', port = 0): string | undefined {
  if (!isIP(address)) return undefined;
  const word = Buffer.from(parseIp(address).toByteArray().slice(-4));
  if (endianness() === 'LE') word.reverse();
  return `${word.toString('hex')}:${port.toString(16).padStart(4, '0')}`.toUpperCase();
}

async function answerAll(): Promise<void> {
  running = true;
  while (questions.length) {
    const asked = questions;
    const start = performance.now();
    questions = [];
    hasUrgent = false;
    const own = new Map(asked.map((question) => [question.keys[0], question]));
    const peers = new Map(asked.map((question) => [question.keys[1], question]));
    for (const table of TABLES) {
      await scan(table, (key, sending, receiving) => {
        const [ours, theirs] = [own.get(key), peers.get(key)];
        if (ours) ours.unread = Number.parseInt(sending, 16);
        if (theirs) theirs.unreadAtPeer = Number.parseInt(receiving, 16);
      }).catch(ignoreError);
    }
    for (const { answer, unread, unreadAtPeer } of asked) answer(unread === undefined ? unread : unread + unreadAtPeer);
    const duration = Math.min(PAUSE_FACTOR * (performance.now() - start), MAX_PAUSE_MS);
    pause = new AbortController();
    if (!hasUrgent) await delay(duration, undefined, { ref: false, signal: pause.signal }).catch(ignoreError);
  }
  running = false;
}

async function scan(table: string, onRow: (key: string, sending: string, receiving: string) => void): Promise<void> {
  const file = await open(table);
  try {
    const buffer = Buffer.allocUnsafe(64 * 1024);
    // Each read gives whole rows.
    for (let { bytesRead } = await file.read(buffer); bytesRead; { bytesRead } = await file.read(buffer)) {
      for (const [, local, remote, sending = '', receiving = ''] of buffer
        .toString('latin1', 0, bytesRead)
        .matchAll(ROW))
        onRow(`${local} ${remote}`, sending, receiving);
    }
  } finally {
    await file.close();
  }
}
