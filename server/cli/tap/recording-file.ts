import { existsSync, lstatSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { FramegateError, messageOf } from '../../../shared/errors.js';

/** Each save rewrites the whole file, so saves are spaced to take at most about this share of the time. */
const MAX_BUSY_SHARE = 0.1;

/** A file that is whole at every moment: each version is written beside it, and then takes its place. */
export class RecordingFile {
  readonly #name: string;
  readonly #force: boolean;
  readonly #text: () => string;
  readonly #onError: (error: Error) => void;
  /** The file's real path, set by the first save. */
  #path: string | undefined;
  #timer: NodeJS.Timeout | undefined;
  #restUntil = 0;

  /** Touches nothing yet, but refuses a file that it must not replace. */
  constructor(name: string, force: boolean, text: () => string, onError: (error: Error) => void) {
    this.#name = name;
    this.#force = force;
    this.#text = text;
    this.#onError = onError;
    if (!lstatSync(name, { throwIfNoEntry: false })) return;
    const refusal = force
      ? statSync(name, { throwIfNoEntry: false })?.isFile() === false && 'is not a regular file; name another file'
      : 'exists; name another file, or add --force to replace it';
    if (refusal) throw new FramegateError('BAD_CONFIG', `${name} ${refusal}`);
  }

  /** The next save would replace a file that this command did not write. */
  get wouldReplace(): boolean {
    return this.#force && !this.#path && existsSync(this.#name);
  }

  saveSoon(): void {
    this.#timer ??= setTimeout(
      () => {
        try {
          this.save();
        } catch (error) {
          this.#onError(error as Error);
        }
      },
      Math.max(0, this.#restUntil - performance.now()),
    );
  }

  save(): void {
    const began = performance.now();
    clearTimeout(this.#timer);
    this.#timer = undefined;
    try {
      this.#path ??= this.#create();
      this.#replace(this.#path);
    } catch (error) {
      throw new Error(`cannot write ${this.#name}: ${messageOf(error)}`);
    }
    this.#restUntil = began + (performance.now() - began) / MAX_BUSY_SHARE;
  }

  /** The file may have appeared since the check. A link is followed, and stays a link. */
  #create(): string {
    if (!this.wouldReplace) writeFileSync(this.#name, this.#text(), { flag: this.#force ? 'w' : 'wx' });
    return realpathSync(this.#name);
  }

  #replace(path: string): void {
    const next = `${path}.${process.pid}.tmp`;
    const mode = statSync(path, { throwIfNoEntry: false })?.mode;
    try {
      writeFileSync(next, this.#text(), { flag: 'wx', mode });
      renameSync(next, path);
    } finally {
      rmSync(next, { force: true });
    }
  }
}
