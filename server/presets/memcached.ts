import { LISTS_KEYS } from '../../shared/framing/memcached.js';
import type { SocketRules } from '../model/replies.js';
import { PendingCommands } from './pending-commands.js';

const MAX_KEY_BYTES = 250;
const MAX_META_FLAGS = 16;
const STORAGE = /^(set|add|replace|append|prepend|cas|ms)$/;
const TAKES_NOREPLY = /^(set|add|replace|append|prepend|cas|delete|incr|decr|touch|flush_all|verbosity)$/;
const META = /^m[gsda]$/;
const STREAMING = /^(watch|lru_crawler (metadump|mgdump))\b/;
const ERROR_LINE = /^(ERROR|CLIENT_ERROR|SERVER_ERROR)\b/;

interface Command {
  readonly awaitsReply: boolean;
  readonly carriesData: boolean;
  /** A `noreply` command went just before it. memcached still sends some errors for such a command. */
  readonly afterSilent: boolean;
}

function wordsOf(payload: Buffer): string[] {
  return payload.toString('latin1', 0, payload.indexOf('\n')).replace(/\r$/, '').split(' ').filter(Boolean);
}

export function memcachedOneWay(payload: Buffer): boolean {
  const words = wordsOf(payload);
  const [name = ''] = words;
  // In `delete noreply`, the word is a key.
  const least = name === 'flush_all' || name === 'verbosity' ? 2 : 3;
  return TAKES_NOREPLY.test(name) && words.length >= least && words.at(-1) === 'noreply';
}

/** memcached would refuse such a line unread, and then run its data block as commands. */
function storageError([name, key = '', ...rest]: string[]): string | undefined {
  if (key.length > MAX_KEY_BYTES) return `the key of ${name} is over ${MAX_KEY_BYTES} bytes`;
  if (name === 'ms') {
    const [length = '', ...flags] = rest;
    if (/^\d{1,9}$/.test(length) && flags.length <= MAX_META_FLAGS) return undefined;
    return `ms takes a key, then a length and up to ${MAX_META_FLAGS} flags`;
  }
  const fields = rest.join(' ').replace(/ noreply$/, '');
  const form = name === 'cas' ? /^(\d{1,10}) (-?\d{1,10}) \d{1,9} \d{1,19}$/ : /^(\d{1,10}) (-?\d{1,10}) \d{1,9}$/;
  const [, flags, expiry] = form.exec(fields) ?? [];
  if (Number(flags) < 2 ** 32 && Math.abs(Number(expiry)) < 2 ** 31) return undefined;
  return `${name} takes a key, then flags, an expiry and a length as numbers`;
}

function lineError(payload: Buffer, [name = '', ...rest]: string[]): string | undefined {
  // The framing also passes responses, each line of which memcached would take for a command.
  if (payload.indexOf('\n') !== payload.length - 1) return 'only a storage command may have more than one line';
  // On a key that is too long, memcached throws away the replies that it has not sent yet.
  if (LISTS_KEYS.test(name) && rest.some((key) => key.length > MAX_KEY_BYTES)) {
    return `a key of ${name} is over ${MAX_KEY_BYTES} bytes`;
  }
  return undefined;
}

class MemcachedRules implements SocketRules {
  readonly #shared: boolean;
  readonly #unanswered = new PendingCommands<Command>();
  #afterSilent = false;

  constructor(shared: boolean) {
    this.#shared = shared;
  }

  refuse(payload: Buffer): string | undefined {
    const words = wordsOf(payload);
    const [name = ''] = words;
    if (words.some((word) => word.includes('\0'))) return 'memcached would stop reading the line at its zero byte';
    if (META.test(name) && words.slice(2).some((flag) => flag.startsWith('q'))) {
      return `the quiet flag q makes it uncertain whether ${name} is answered; leave it out`;
    }
    const streaming = STREAMING.exec(words.join(' '))?.[0];
    if (streaming) return `${streaming} answers with a stream of lines, not one reply; use a plain client`;
    if (words.at(-1) === 'noreply' && !TAKES_NOREPLY.test(name) && !LISTS_KEYS.test(name)) {
      return 'noreply makes it uncertain whether this command is answered; leave it out';
    }
    if (this.#shared && name === 'quit') return 'quit would close a shared socket';
    return (STORAGE.test(name) ? storageError(words) : lineError(payload, words)) ?? this.#unanswered.refusal;
  }

  written(payload: Buffer, awaitsReply: boolean): void {
    const silent = memcachedOneWay(payload);
    const carriesData = STORAGE.test(wordsOf(payload)[0] ?? '');
    if (!silent) this.#unanswered.push({ awaitsReply, carriesData, afterSilent: this.#afterSilent });
    this.#afterSilent = silent;
  }

  received(frame: Buffer): 'reply' | 'message' | { doubt: string } {
    const command = this.#unanswered.first;
    if (!command) return 'reply';
    const error = ERROR_LINE.exec(frame.toString('latin1', 0, 16))?.[0];
    if (error && command.afterSilent) {
      return { doubt: `memcached sent ${error}, which may answer a noreply command or the command after it` };
    }
    if (error && error !== 'SERVER_ERROR' && command.carriesData) {
      return { doubt: `memcached sent ${error} for a storage command, and may answer its data block too` };
    }
    this.#unanswered.shift();
    return command.awaitsReply ? 'reply' : 'message';
  }
}

export function memcachedRules({ shared }: { shared: boolean }): SocketRules {
  return new MemcachedRules(shared);
}
