// The failed checks that admission treats differently from a plain refusal.
import { FramegateError, messageOf } from '../../shared/errors.js';

/** The check itself failed, so the client's credentials may be valid, and a later try may succeed. */
export class AuthUnavailableError extends FramegateError {
  /** For the log alone. */
  readonly fault: string;

  constructor(what: string, thrown: unknown, token?: string) {
    super('UNAUTHORIZED', `${what}; the bridge's log has the cause`);
    // `fetch` says only that it failed, and keeps the reason in its cause.
    const cause = thrown instanceof Error && thrown.cause ? `: ${messageOf(thrown.cause)}` : '';
    const fault = messageOf(thrown) + cause;
    this.fault = token ? fault.replaceAll(token, '[token]') : fault;
  }
}

interface TokenErrorTraits {
  /** The token may be a guess, so it counts towards the `GuessThrottle`. */
  readonly mayBeGuess?: boolean;
  /** The same token may pass later. */
  readonly temporary?: boolean;
}

/** The client's credentials were checked, and refused. */
export class TokenError extends FramegateError {
  readonly traits: TokenErrorTraits;

  constructor(message: string, traits: TokenErrorTraits) {
    super('UNAUTHORIZED', message);
    this.traits = traits;
  }
}

export function tokenExpiredError(): FramegateError {
  return new FramegateError('UNAUTHORIZED', 'the token has expired');
}
