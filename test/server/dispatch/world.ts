// A dispatcher in a made-up world: a clock that moves when told, sockets that are arrays, and a backend that a seed drives.
import assert from 'node:assert/strict';
import { Call } from '../../../server/dispatch/call.js';
import { classify } from '../../../server/dispatch/classify.js';
import { Dispatcher } from '../../../server/dispatch/dispatcher.js';
import { FramegateError } from '../../../shared/errors.js';

import { FakeClock } from '../../support/clock.js';

const text = (bytes) => Buffer.from(bytes).toString('latin1');

/**
 * A payload is `ID:NAME`, and each frame of its reply is that plus `:more` or `:last`. A name is used once.
 * On a `serial` line the backend outlives its sockets, and gives what it owes to whichever is open.
 */
export class World {
  clock = new FakeClock();
  /** By call: what it sent, the frames that it got, and each way in which it ended. */
  records = new Map();
  everWritten = [];
  broadcasts = [];
  pushes = [];
  socket;
  /** How many frames have reached another socket than the one that asked. */
  crossed = 0;
  /** The requests that a serial backend has not answered, with the time by which each is answered if it ever is. */
  #line = [];
  #dueBy = new Map();
  #owed = { until: 0, count: 0, cutFrame: false };
  #probes = 0;

  constructor(policy, serial = false) {
    this.policy = policy;
    this.serial = serial;
    const end = (call, how) => this.records.get(call).endings.push(how);
    this.callers = Array.from({ length: 3 }, () => ({
      congested: false,
      plain: false,
      onReply: (call, frame, last) => {
        assert.equal(this.records.get(call).endings.length, 0, 'a frame came after the end');
        this.records.get(call).frames.push(text(frame));
        if (last) end(call, 'reply');
      },
      onWritten: (call) => call.ended && end(call, 'written'),
      onFailed: (call) => end(call, call.written ? 'unknown' : 'not-sent'),
    }));
    this.dispatcher = new Dispatcher(policy, this.clock, {
      onReply: (call, frame, last) => call.reply(frame, last),
      onWritten: (call) => call.confirm(),
      onFailed: (call, error) => call.fail(error),
      onMessage: (frame) => this.broadcasts.push(text(frame)),
      onDropped: () => {},
      onAbandon: () => this.#lose(),
    });
  }

  connect() {
    if (this.socket) return;
    const socket = {
      writable: true,
      inFrame: false,
      interceptors: [],
      written: 0,
      watchReading() {},
      confirmRead() {},
      owed: this.serial ? this.#line : [],
      asked: new Set(),
      answered: [],
      receipts: [],
      write: (payload) => {
        assert.equal(this.socket, socket, 'a write to a socket that is gone');
        socket.written += payload.length;
        const request = text(payload).replace(/^PING$/, () => `PING:probe${this.#probes++}`);
        socket.asked.add(request);
        this.#dueBy.set(request, this.policy.ids && this.clock.time + this.policy.replyTimeout + this.policy.settle);
        this.everWritten.push(request.split(':')[1]);
        if (!request.startsWith('!')) socket.owed.push(request);
        assert.ok(this.dispatcher.inFlight <= this.policy.inFlight, 'more in flight than allowed');
      },
      whenFlushed: (report) => socket.receipts.push(report),
      explain: (error) => error,
    };
    this.socket = socket;
    this.dispatcher.attach(socket, this.serial && this.policy.settle ? this.#owed : undefined);
    this.dispatcher.onReadComplete();
  }

  submit(caller, kind, id, timeout) {
    const name = `n${this.records.size}`;
    const payload = `${id}:${name}`;
    const call = new Call(caller, this.records.size + 1, kind, Buffer.from(payload, 'latin1'));
    call.deadline = this.clock.time + timeout;
    this.records.set(call, { name, payload, frames: [], endings: [] });
    classify(call, this.policy);
    this.dispatcher.submit(call);
  }

  /** The frames arrive in one read. */
  deliver(frames) {
    const { socket } = this;
    for (const frame of frames) {
      if (this.socket !== socket) return;
      if (frame.startsWith('*')) this.pushes.push(frame);
      this.dispatcher.onFrame(Buffer.from(frame, 'latin1'));
    }
    this.dispatcher.onReadComplete();
  }

  /** The next frame of the reply to the request at that place among those owed. */
  answer(index, isLast) {
    const { owed, answered, asked } = this.socket;
    const isProbe = owed[index].startsWith('PING');
    const last = isLast || isProbe;
    if (!asked.has(owed[index])) this.crossed++;
    // Once it answers a probe, it is no longer slower than `settle`.
    if (isProbe) for (const request of owed) this.#dueBy.set(request, this.clock.time + this.policy.settle);
    const frame = `${owed[index]}:${last ? 'last' : 'more'}`;
    if (last) {
      owed.splice(index, 1);
      answered.push(frame);
    }
    return frame;
  }

  /** Moves the clock. A serial backend forgets what would be later than the bridge allows for. */
  advance(delay) {
    for (let left = delay; left > 0; left -= 5) {
      this.clock.advance(Math.min(left, 5));
      const isKept = (request) => (this.#dueBy.get(request) || Infinity) > this.clock.time + 5;
      this.#line.splice(0, Infinity, ...this.#line.filter(isKept));
    }
  }

  flush() {
    for (const report of this.socket?.receipts.splice(0) ?? []) report();
  }

  reset() {
    this.dispatcher.detach(new FramegateError('UPSTREAM_CLOSED', 'reset'));
    this.#lose();
  }

  unfinished(caller) {
    return [...this.records.keys()].filter((call) => !call.ended && (!caller || call.caller === caller));
  }

  /** All goes well from here on: the backend answers all that it still owes. */
  settle() {
    for (const caller of this.callers) caller.congested = false;
    this.dispatcher.resume();
    for (let round = 0; round < 200; round++) {
      this.connect();
      this.socket.writable = true;
      this.dispatcher.retry();
      this.flush();
      while (this.socket?.owed.length) this.deliver([this.answer(0, true)]);
      this.flush();
      if (!this.unfinished().length && !this.dispatcher.inFlight) break;
      this.advance(50);
    }
    // A heartbeat would keep a timer for ever.
    if (this.policy.heartbeat) this.reset();
    this.clock.advance(10_000);
  }

  #lose() {
    const { socket } = this;
    this.socket = undefined;
    for (const request of this.policy.heartbeat ? [] : this.#line) {
      const dueBy = this.clock.time + (this.policy.lateness ?? this.policy.settle);
      this.#dueBy.set(request, Math.min(this.#dueBy.get(request) || Infinity, dueBy));
    }
    for (const report of socket?.receipts ?? []) report(new Error('the socket closed'));
  }
}
