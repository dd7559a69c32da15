// What a query asks of a call, and what kind of call a payload is on its route.
import { FramegateError, messageOf } from '../../../shared/errors.js';
import { parseFlag } from '../../../shared/flags.js';
import type { ClientInfo } from '../../model/connections.js';
import type { Operation } from '../../model/replies.js';
import type { RouteConfig } from '../../model/route.js';
import { attempt } from '../../util/errors.js';
import { parseDuration } from '../../util/quantities.js';

export interface CallOptions {
  /** The caller wants no reply. */
  readonly send: boolean;
  /** Even a reply of one frame comes as an array. */
  readonly array: boolean;
  /** How many frames the reply has; 0 leaves that to the route. */
  readonly count: number;
  /** Milliseconds; 0 leaves that to the route. */
  readonly timeout: number;
}

function parseSwitch(text: string): boolean {
  return text === '' || text === '1' || (text !== '0' && parseFlag(text));
}

function parseCount(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new Error('must be a whole number from 1 up');
  return Number(text);
}

function parseCallTimeout(text: string): number {
  // The parser's own error is not used, because it quotes the query, which must stay out of logs.
  const timeout = attempt(() => parseDuration(text));
  if (!timeout) throw new Error('must be a time above 0, such as 500ms or 10s');
  return timeout;
}

/** Throws `BAD_PAYLOAD`. Other parameters are left alone, since an `authorize` hook may have its own. */
export function readCallOptions(query: URLSearchParams): CallOptions {
  function read<Value>(name: string, parse: (text: string) => Value): Value | undefined {
    const text = query.get(name);
    try {
      return text === null ? undefined : parse(text);
    } catch (thrown) {
      throw new FramegateError('BAD_PAYLOAD', `?${name} ${messageOf(thrown)}`);
    }
  }
  const send = read('send', parseSwitch) ?? false;
  const count = read('count', parseCount) ?? 0;
  const array = (read('array', parseSwitch) ?? false) || count > 0;
  if (send && array)
    throw new FramegateError('BAD_PAYLOAD', '?send waits for no reply, so it takes no ?array or ?count');
  return { send, array, count, timeout: read('timeout', parseCallTimeout) ?? 0 };
}

/** Whether the route says that no reply is due. The SDK's caller must know this, and a POST need not. */
export function isOneWay({ replies, stages, api }: RouteConfig, payload: Uint8Array, client: ClientInfo): boolean {
  if (!api && (replies.none || !replies.oneWay)) return replies.none;
  const call: { readonly kind: string; operation?: Operation } = { kind: 'request' };
  try {
    const converted = stages.reduce((bytes, stage) => stage.toBackend(bytes, client, call), payload);
    return call.operation ? !call.operation.replyToJson : !!replies.oneWay?.(converted);
  } catch {
    // The call itself will fail in the same way, and say why.
    return false;
  }
}
