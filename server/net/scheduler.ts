// Shares the one thread among sockets. Input is worked on as it arrives, until this turn of the event loop has had its
// share of time. What is left waits in a queue, with its socket unread, and gets a little time in each later turn.

import type { ListNode } from '../util/linked-list.js';
import { LinkedList } from '../util/linked-list.js';

/** Work that can stop at any point, and go on later. */
export interface Task extends ListNode<Task> {
  /** Does one step, and more while `hasTime()`. Returns true if it has more to do. */
  run(): boolean;
}

/** The longest that one task runs while others wait. */
const QUANTUM_MS = 2;
/** Time in each turn for input as it arrives. Small input gets more, so that busy clients do not delay quiet ones. */
const ARRIVAL_BUDGET_MS = 6;
const SMALL_ARRIVAL_BUDGET_MS = 12;
const QUEUE_BUDGET_MS = 4;
const SMALL_BYTES = 256;
const MEDIUM_BYTES = 4096;

/**
 * Tasks queue by the size of their input. The queues take turns, so a small task never waits for all the large ones.
 */
const [small, medium, large] = [new LinkedList<Task>(), new LinkedList<Task>(), new LinkedList<Task>()];
const queues = [small, medium, large];
let nextQueue = 0;
/**
 * Milliseconds of work since `runQueues` last ran. At a low load it adds up over many turns, to save a callback in
 * each.
 */
let spent = 0;
/** 0 while no task runs. */
let deadline = 0;
let scheduled = false;

export function hasTime(): boolean {
  return performance.now() < deadline;
}

/** Counts time against this turn's budget, for work on input that was not timed as part of a task. */
export function charge(milliseconds: number): void {
  spent += milliseconds;
  if (deadline) deadline -= milliseconds;
}

/** Runs `task` now if this turn has time for it, and queues whatever is left. `size` is that of its input. */
export function runOrQueue(task: Task, size: number): void {
  if (task.list) return;
  if (deadline) {
    if (task.run()) queueTask(task);
  } else if (spent < (size <= SMALL_BYTES ? SMALL_ARRIVAL_BUDGET_MS : ARRIVAL_BUDGET_MS)) {
    runTimed(task);
    if (spent >= QUANTUM_MS) schedule();
  } else queueTask(task, size);
}

export function queueTask(task: Task, size = Infinity): void {
  if (!task.list) (size <= SMALL_BYTES ? small : size <= MEDIUM_BYTES ? medium : large).push(task);
  schedule();
}

function runTimed(task: Task): void {
  const start = performance.now();
  deadline = start + QUANTUM_MS;
  try {
    if (task.run()) queueTask(task);
  } finally {
    deadline = 0;
    spent += performance.now() - start;
  }
}

function schedule(): void {
  if (scheduled) return;
  scheduled = true;
  setImmediate(runQueues);
}

function hasQueued(): boolean {
  return small.size + medium.size + large.size > 0;
}

function runQueues(): void {
  spent = 0;
  try {
    while (spent < QUEUE_BUDGET_MS && hasQueued()) {
      nextQueue = (nextQueue + 1) % queues.length;
      const task = queues[nextQueue]?.first;
      task?.list?.remove(task);
      if (task) runTimed(task);
    }
  } finally {
    spent = 0;
    scheduled = false;
    if (hasQueued()) schedule();
  }
}
