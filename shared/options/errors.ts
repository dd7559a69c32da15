// Errors that know their place in the options of a framing or a layout, so that a config file's reader can find the line.
import { FramegateError, messageOf } from '../errors.js';

type Path = readonly (string | number)[];

export function badConfig(message: string): FramegateError {
  return new FramegateError('BAD_CONFIG', message, 'not-sent');
}

/** One option has a wrong value. */
export class BadOptionError extends FramegateError {
  readonly option: string;
  readonly reason: string;

  constructor(place: string, option: string, reason: string) {
    super('BAD_CONFIG', `${place}: ${reason}`, 'not-sent');
    this.option = option;
    this.reason = reason;
  }
}

/** The fault lies somewhere below `root`, as in one of a framing's cases. */
export class NestedOptionError extends FramegateError {
  readonly path: Path;
  readonly reason: string;

  constructor(path: Path, reason: string, root = 'framing') {
    super('BAD_CONFIG', `${root}${path.map(showKey).join('')}: ${reason}`, 'not-sent');
    this.path = path;
    this.reason = reason;
  }
}

function showKey(key: string | number): string {
  return typeof key === 'number' ? `[${key}]` : `.${key}`;
}

/** The error with `path` put in front of its own path. */
export function withOptionPath(path: Path, error: unknown): NestedOptionError {
  if (error instanceof NestedOptionError) return new NestedOptionError([...path, ...error.path], error.reason);
  if (error instanceof BadOptionError) return new NestedOptionError([...path, error.option], error.reason);
  return new NestedOptionError(path, messageOf(error));
}

export function rejectOption(path: Path, reason: string): never {
  throw new NestedOptionError(path, reason);
}

/** Runs `build`, and puts `path` in front of the path of any error. */
export function under<Result>(path: Path, build: () => Result): Result {
  try {
    return build();
  } catch (error) {
    throw withOptionPath(path, error);
  }
}

/** Only an error that has a path gets the direction. Any other already names its framing. */
export function underDirection<Result>(direction: string, build: () => Result): Result {
  try {
    return build();
  } catch (error) {
    throw error instanceof NestedOptionError ? withOptionPath([direction], error) : error;
  }
}
