// Writers gather what they are given, and are all flushed at the end of a backend's read, or else once the event loop
// has polled every socket. No timer is involved, and nothing is kept here from one turn of the loop to the next.

export interface Flushable {
  /** Must not throw. */
  flush(): void;
}

let due: Flushable[] = [];
let scheduled = false;
let reading = false;

function flushAll(): void {
  while (due.length) {
    const flushables = due;
    due = [];
    for (const flushable of flushables) flushable.flush();
  }
}

function flushScheduled(): void {
  flushAll();
  scheduled = false;
}

export function scheduleFlush(flushable: Flushable): void {
  due.push(flushable);
  if (scheduled || reading) return;
  scheduled = true;
  setImmediate(flushScheduled);
}

export function beginRead(): void {
  reading = true;
}

/** Flushing now lets a client's backpressure stop the next read. */
export function endRead(): void {
  flushAll();
  reading = false;
}
