import type { SocketRules } from '../model/replies.js';
import { PendingCommands } from './pending-commands.js';
import { arrayWords, type CommandHead, commandWords, holdsPush, PUSH } from './resp-commands.js';

const STATUS = 0x2b;
const SUBSCRIPTION = /^([PS]?)(UN)?SUBSCRIBE$/;
const PUBLISHED = /^[PS]?MESSAGE$/;
const MONITORED = /^\+\d+\.\d+ \[/;
const UNSUPPORTED = /^(SYNC|PSYNC|REPLCONF|CLIENT REPLY|SCRIPT DEBUG)$/;
/** Each changes what the next client's commands mean. After MULTI, their replies would even go to whoever sends EXEC. */
const TAKES_OVER = /^([PS]?(UN)?SUBSCRIBE|MONITOR|MULTI|WATCH|SELECT|AUTH|HELLO|RESET|QUIT|CLIENT TRACKING)$/;
/** A second MONITOR is not answered, the feed lands inside EXEC's reply, and a script can return a line of the feed. */
const UNFIT_FOR_MONITOR = /^(MONITOR|MULTI|(EVAL|EVALSHA|FCALL)(_RO)?)$/;
const NOT_A_COMMAND =
  'a Redis command is a non-empty array of bulk strings, or one line of up to 64 KiB with closed quotes and no zero byte';

type Verdict = 'reply' | 'message';

interface Command {
  readonly name: string;
  /** A command that was sent and not requested is answered all the same, and that answer is a message. */
  readonly verdict: Verdict;
  /** For a subscription: the confirmations still to come, or 0 if one comes for each existing subscription. */
  confirmations: number;
}

/** The command's name, with its subcommand where that matters here. */
function titleOf({ first: [name = '', second = ''] }: CommandHead): string {
  return name === 'CLIENT' || name === 'SCRIPT' ? `${name} ${second}` : name;
}

/**
 * Follows a Redis connection. Under RESP2 a published message can be byte for byte the reply to an LRANGE,
 * and only knowing whether the socket was subscribed at that point of the stream tells them apart.
 */
class RedisRules implements SocketRules {
  readonly #shared: boolean;
  readonly #unanswered = new PendingCommands<Command>();
  /** How many there are, by the command's prefix: none for channels, P for patterns and S for shard channels. */
  #subscriptions: Record<string, number> = {};
  #resp2Subscribed = false;
  #unconfirmed = 0;
  #inTransaction = false;
  #monitor: 'off' | 'asked' | 'on' = 'off';
  #mayPush = false;

  constructor(shared: boolean) {
    this.#shared = shared;
  }

  refuse(payload: Buffer, awaitsReply: boolean): string | undefined {
    const words = commandWords(payload);
    if (!words) return NOT_A_COMMAND;
    const name = titleOf(words);
    // With such a character, Redis would read a different name from the one that is checked below.
    if (/["'\0]/.test(name)) return "a command's name may hold no quote or zero byte";
    if (UNSUPPORTED.test(name)) return `${name} breaks the rule of one reply to each command`;
    if (this.#shared && TAKES_OVER.test(name)) return `${name} would take over a shared socket; use a dedicated route`;
    return this.#clash(name, awaitsReply) ?? this.#unanswered.refusal;
  }

  written(payload: Buffer, awaitsReply: boolean): void {
    const words = (arrayWords(payload) ?? commandWords(payload)) as CommandHead;
    const name = titleOf(words);
    if (name === 'MULTI') this.#inTransaction = true;
    else if (/^(EXEC|DISCARD|RESET)$/.test(name) && words.count === 1) this.#inTransaction = false;
    else if (name === 'MONITOR') this.#monitor = 'asked';
    else if (name === 'CLIENT TRACKING') this.#mayPush = true;
    else if (SUBSCRIPTION.test(name)) this.#unconfirmed++;
    this.#unanswered.push({ name, verdict: awaitsReply ? 'reply' : 'message', confirmations: words.count - 1 });
  }

  received(frame: Buffer): Verdict | { doubt: string } {
    const command = this.#unanswered.first;
    const isPush = frame[0] === PUSH;
    if (isPush || this.#resp2Subscribed || SUBSCRIPTION.test(command?.name ?? '')) {
      const [kind = '', , total] = arrayWords(frame)?.first ?? [];
      if (SUBSCRIPTION.test(kind)) this.#confirm(kind, Number(total), isPush);
      if (isPush || SUBSCRIPTION.test(kind) || PUBLISHED.test(kind)) return 'message';
    }
    if (this.#monitor === 'on' && MONITORED.test(frame.toString('latin1', 0, 32))) return 'message';
    // Redis 7.0 puts a push inside the reply to a subscriber that publishes in a transaction. The last part of that
    // reply would be taken for the reply to the next command.
    if (this.#mayPush && holdsPush(frame)) {
      return { doubt: 'Redis put a push inside a reply; subscribe on a connection that runs no other commands' };
    }
    if (!command) return 'reply';
    const succeeded = frame[0] === STATUS;
    if (succeeded && SUBSCRIPTION.test(command.name)) return { doubt: `Redis queued ${command.name} in a transaction` };
    this.#answered(command.name, succeeded);
    return command.verdict;
  }

  get #subscribed(): boolean {
    return Object.values(this.#subscriptions).some((count) => count > 0);
  }

  /** Why the command does not go with what was written before it. */
  #clash(name: string, awaitsReply: boolean): string | undefined {
    const subscribes = SUBSCRIPTION.test(name);
    if (this.#inTransaction && (subscribes || name === 'MONITOR')) {
      return `${name} inside MULTI breaks the rule of one reply to each command`;
    }
    if (subscribes && awaitsReply) return `${name} is answered with pushes; use send(), and messages()`;
    if (this.#monitor !== 'off' && UNFIT_FOR_MONITOR.test(name)) {
      return `the reply to ${name} cannot be told from the feed of MONITOR; use another connection`;
    }
    if (name === 'HELLO' && (this.#unconfirmed || this.#subscribed)) {
      return 'HELLO would change the form of pushes; send it before subscribing';
    }
    return undefined;
  }

  #answered(name: string, succeeded: boolean): void {
    this.#unanswered.shift();
    if (SUBSCRIPTION.test(name)) this.#unconfirmed--;
    else if (name === 'MONITOR') this.#monitor = succeeded ? 'on' : 'off';
    else if (name === 'RESET' && succeeded) {
      this.#subscriptions = {};
      this.#resp2Subscribed = false;
      if (this.#monitor === 'on') this.#monitor = 'off';
    }
  }

  /** Redis reports channels and patterns as one total, and shard channels, which it may end unasked, as another. */
  #confirm(name: string, total: number, isPush: boolean): void {
    const kind = SUBSCRIPTION.exec(name)?.[1] ?? '';
    const counts = this.#subscriptions;
    const others = kind === 'S' ? 0 : (counts[kind === 'P' ? '' : 'P'] ?? 0);
    counts[kind] = total - others;
    this.#resp2Subscribed = !isPush && this.#subscribed;
    this.#mayPush ||= isPush;
    const command = this.#unanswered.first;
    if (command?.name !== name) return;
    if (command.confirmations ? --command.confirmations === 0 : counts[kind] === 0) this.#answered(name, true);
  }
}

export function redisRules({ shared }: { shared: boolean }): SocketRules {
  return new RedisRules(shared);
}
