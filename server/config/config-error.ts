import { FramegateError, messageOf } from '../../shared/errors.js';
import { NestedOptionError } from '../../shared/options/errors.js';

export type Path = readonly (string | number)[];

export interface OptionError {
  readonly path: Path;
  readonly message: string;
  /** The message names the option itself, so the path is used only to find the line. */
  readonly namesOption?: true;
}

export function showOptionError({ path, message, namesOption }: OptionError): string {
  const place = path.map((key, index) => (typeof key === 'number' ? `[${key}]` : index ? `.${key}` : key)).join('');
  return place && !namesOption ? `${place}: ${message}` : message;
}

/** Keeps each error's path, so that whoever read the file can add its line. */
export class ConfigError extends FramegateError {
  readonly optionErrors: readonly OptionError[];

  constructor(optionErrors: readonly OptionError[]) {
    super('BAD_CONFIG', optionErrors.map(showOptionError).join('\n'));
    this.optionErrors = optionErrors;
  }
}

export function reject(path: Path, message: string): never {
  throw new ConfigError([{ path, message }]);
}

/** Runs `build`, and puts whatever it throws under `path`. */
export function withPath<Result>(path: Path, build: () => Result): Result {
  try {
    return build();
  } catch (error) {
    if (error instanceof NestedOptionError) reject([...path, ...error.path], error.reason);
    if (!(error instanceof ConfigError)) reject(path, messageOf(error));
    throw new ConfigError(
      error.optionErrors.map((optionError) => ({ ...optionError, path: [...path, ...optionError.path] })),
    );
  }
}
