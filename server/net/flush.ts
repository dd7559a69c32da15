// Writers gather what they are given, and are all flushed at the end of a backend's read, or else once the event loop
// has polled every socket. No timer is involved, and nothing is kept here from one turn of the loop to the next.

export interface Flushable {
  /** Must not throw. */
  flush(): void;
}

/** A flush makes room for more writes, which could go on for as long as calls are waiting. */
const MAX_ROUNDS = 3;

let due: Flushable[] = [];
let scheduled = false;
let reading = false;

function flushAll(): void {
  for (let round = 0; due.length && round < MAX_ROUNDS; round++) {
    const flushables = due;
    due = [];
    for (const flushable of flushables) flushable.flush();
  }
}

function flushScheduled(): void {
  flushAll();
  scheduled = false;
  if (due.length) schedule();
}

function schedule(): void {
  if (scheduled) return;
  scheduled = true;
  setImmediate(flushScheduled);
}

export function scheduleFlush(flushable: Flushable): void {
  due.push(flushable);
  if (!reading) schedule();
}

export function beginRead(): void {
  reading = true;
}

/** Flushing now lets a client's backpressure stop the next read. */
export function endRead(): void {
  flushAll();
  reading = false;
  if (due.length) schedule();
}
