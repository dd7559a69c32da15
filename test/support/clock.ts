/** A clock that moves only when it is told to, so that no timeout races the machine. */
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
