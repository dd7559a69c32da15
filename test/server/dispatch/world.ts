// A line in a made-up world: a clock that moves when told, sockets that are arrays, and a backend that a seed drives.
import assert from 'node:assert/strict';
import { Call } from '../../../server/dispatch/call.js';
import { classify } from '../../../server/dispatch/classify.js';
import { Dispatcher } from '../../../server/dispatch/dispatcher.js';
import { FramegateError } from '../../../shared/errors.js';

export class FakeClock {
  time = 0;
  timers = new Set();

  now() {
    return this.time;
  }

  after(delay, fire) {
    const timer = { at: this.time + delay, fire };
    this.timers.add(timer);
    return () => this.timers.delete(timer);
  }

  advance(delay) {
    const end = this.time + delay;
    for (;;) {
      const [timer] = [...this.timers].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
      if (!timer) break;
      this.timers.delete(timer);
      this.time = Math.max(this.time, timer.at);
      timer.fire();
    }
    this.time = end;
  }
}

const text = (bytes) => Buffer.from(bytes).toString('latin1');

/** A payload is `ID:NAME`, and each frame of its reply is that plus `:more` or `:last`. A name is used once. */
export class World {
  clock = new FakeClock();
  callers = Array.from({ length: 3 }, () => ({ congested: false, plain: false }));
  /** By call: what it sent, the frames that it got, and each way in which it ended. */
  records = new Map();
  everWritten = [];
  broadcasts = [];
  pushes = [];
  socket;

  constructor(policy) {
    this.policy = policy;
    const end = (call, how) => this.records.get(call).endings.push(how);
    this.line = new Dispatcher(policy, this.clock, {
      reply: (call, frame, last) => {
        assert.equal(this.records.get(call).endings.length, 0, 'a frame came after the end');
        this.records.get(call).frames.push(text(frame));
        if (last) end(call, 'reply');
      },
      written: (call) => call.finished && end(call, 'written'),
      failed: (call) => end(call, call.written ? 'unknown' : 'not-sent'),
      message: (frame) => this.broadcasts.push(text(frame)),
      dropped: () => {},
      retire: () => this.#lose(),
    });
  }

  connect() {
    if (this.socket) return;
    const socket = {
      writable: true,
      inFrame: false,
      owed: [],
      answered: [],
      receipts: [],
      write: (payload) => {
        assert.equal(this.socket, socket, 'a write to a socket that is gone');
        const request = text(payload);
        this.everWritten.push(request.split(':')[1]);
        if (!request.startsWith('!')) socket.owed.push(request);
        assert.ok(this.line.inFlight <= this.policy.inFlight, 'more in flight than allowed');
      },
      whenFlushed: (report) => socket.receipts.push(report),
      explain: (error) => error,
    };
    this.socket = socket;
    this.line.attach(socket);
    this.line.read();
  }

  submit(caller, kind, id, timeout) {
    const name = `n${this.records.size}`;
    const payload = `${id}:${name}`;
    const call = new Call(caller, this.records.size + 1, kind, Buffer.from(payload, 'latin1'));
    call.deadline = this.clock.time + timeout;
    this.records.set(call, { name, payload, frames: [], endings: [] });
    classify(call, this.policy);
    this.line.submit(call);
  }

  /** The frames arrive in one read. */
  deliver(frames) {
    const { socket } = this;
    for (const frame of frames) {
      if (this.socket !== socket) return;
      if (frame.startsWith('*')) this.pushes.push(frame);
      this.line.receive(Buffer.from(frame, 'latin1'));
    }
    this.line.read();
  }

  /** The next frame of the reply to the request at that place among those owed. */
  answer(index, last) {
    const { owed, answered } = this.socket;
    const frame = `${owed[index]}:${last ? 'last' : 'more'}`;
    if (last) {
      owed.splice(index, 1);
      answered.push(frame);
    }
    return frame;
  }

  flush() {
    for (const report of this.socket?.receipts.splice(0) ?? []) report();
  }

  reset() {
    this.line.detach(new FramegateError('UPSTREAM_CLOSED', 'reset'));
    this.#lose();
  }

  unfinished(caller) {
    return [...this.records.keys()].filter((call) => !call.finished && (!caller || call.caller === caller));
  }

  /** All goes well from here on: the backend answers all that it still owes. */
  settle() {
    for (const caller of this.callers) caller.congested = false;
    this.line.hold(false);
    for (let round = 0; round < 200; round++) {
      this.connect();
      this.socket.writable = true;
      this.line.retry();
      this.flush();
      while (this.socket?.owed.length) this.deliver([this.answer(0, true)]);
      this.flush();
      if (!this.unfinished().length && !this.line.inFlight) break;
      this.clock.advance(50);
    }
    this.clock.advance(10_000);
  }

  #lose() {
    const { socket } = this;
    this.socket = undefined;
    for (const report of socket?.receipts ?? []) report(new Error('the socket closed'));
  }
}
