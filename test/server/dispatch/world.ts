// A dispatcher in a made-up world: a clock that moves when told, sockets that are arrays, and a backend that a seed drives.
import assert from 'node:assert/strict';
import { Call } from '../../../server/dispatch/call.js';
import { classify } from '../../../server/dispatch/classify.js';
import { Dispatcher } from '../../../server/dispatch/dispatcher.js';
import { FramegateError } from '../../../shared/errors.js';

import { FakeClock } from '../../support/clock.js';

const text = (bytes) => Buffer.from(bytes).toString('latin1');

/** A payload is `ID:NAME`, and each frame of its reply is that plus `:more` or `:last`. A name is used once. */
export class World {
  clock = new FakeClock();
  /** By call: what it sent, the frames that it got, and each way in which it ended. */
  records = new Map();
  everWritten = [];
  broadcasts = [];
  pushes = [];
  socket;

  constructor(policy) {
    this.policy = policy;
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
      owed: [],
      answered: [],
      receipts: [],
      write: (payload) => {
        assert.equal(this.socket, socket, 'a write to a socket that is gone');
        const request = text(payload);
        this.everWritten.push(request.split(':')[1]);
        if (!request.startsWith('!')) socket.owed.push(request);
        assert.ok(this.dispatcher.inFlight <= this.policy.inFlight, 'more in flight than allowed');
      },
      whenFlushed: (report) => socket.receipts.push(report),
      explain: (error) => error,
    };
    this.socket = socket;
    this.dispatcher.attach(socket);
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
