/** A dedicated client may send without waiting, so what is remembered of unanswered commands needs a bound. */
const MAX_UNANSWERED = 1_000_000;

/** What is known of each written command that is not answered yet, oldest first. */
export class PendingCommands<Entry> {
  #entries: Entry[] = [];
  #head = 0;

  get first(): Entry | undefined {
    return this.#entries[this.#head];
  }

  /** A reason to write no more, if there is one. */
  get refusal(): string | undefined {
    const full = this.#entries.length - this.#head >= MAX_UNANSWERED;
    return full ? `${MAX_UNANSWERED} commands are unanswered already; wait for their replies` : undefined;
  }

  push(entry: Entry): void {
    this.#entries.push(entry);
  }

  shift(): void {
    if (++this.#head * 2 < this.#entries.length) return;
    this.#entries = this.#entries.slice(this.#head);
    this.#head = 0;
  }
}
