import { setTimeout as delay } from 'node:timers/promises';
import { connect } from '../../../client/node.js';
import { FramegateError, messageOf } from '../../../shared/errors.js';
import { isObject } from '../../../shared/objects.js';
import { type TapEvent, tapUrl } from '../../../shared/tap.js';

const START_WITHIN_MS = 10_000;
const REDIAL_DELAY_MS = 100;

export interface WatchOptions {
  readonly token: string | undefined;
  readonly signal: AbortSignal;
  onEvent(event: TapEvent): void;
}

/** A release with no tap takes the watcher for a client, and passes on the backend's messages, or none. */
function noTap(): Error {
  return new Error('the bridge did not open a tap; it may be an older release of framegate, which has no tap');
}

function readEvent(json: string): TapEvent | undefined {
  try {
    const event: unknown = JSON.parse(json);
    return isObject(event) && typeof event.type === 'string' ? (event as unknown as TapEvent) : undefined;
  } catch {
    return undefined;
  }
}

/** Resolves with the reason for which a tap that had begun has ended, or with nothing if it was stopped. */
async function watchOnce(url: string, { token, signal, onEvent }: WatchOptions): Promise<unknown> {
  const connection = await connect(tapUrl(url), { codec: 'text', token, reconnect: false, signal });
  const close = (): void => void connection.close();
  const timer = setTimeout(close, START_WITHIN_MS);
  signal.addEventListener('abort', close);
  let hasBegun = false;
  let cause: unknown = new FramegateError('CLOSED', 'the bridge closed the connection');
  try {
    for await (const json of connection.messages()) {
      const event = readEvent(json);
      if (!event || (!hasBegun && event.type !== 'start')) break;
      hasBegun = true;
      clearTimeout(timer);
      onEvent(event);
    }
  } catch (error) {
    cause = error;
  }
  clearTimeout(timer);
  signal.removeEventListener('abort', close);
  await connection.close();
  if (signal.aborted) return undefined;
  if (!hasBegun) throw noTap();
  return cause;
}

/** Watches until `signal` aborts. It goes on through a reload of the route, and throws once the bridge is gone. */
export async function watchRoute(url: string, options: WatchOptions): Promise<void> {
  if (!URL.canParse(url))
    throw new FramegateError('BAD_CONFIG', 'URL must be a route, as in ws://127.0.0.1:8080/scale');
  for (let lost: unknown; !options.signal.aborted; await delay(REDIAL_DELAY_MS)) {
    const onEvent = (event: TapEvent): void => {
      if (!lost || event.type !== 'start') options.onEvent(event);
      else {
        const message = `the tap was cut off, and any frames since then are missing: ${messageOf(lost)}`;
        options.onEvent({ type: 'notice', time: event.time, message });
      }
    };
    try {
      lost = await watchOnce(url, { ...options, onEvent });
    } catch (error) {
      if (options.signal.aborted) return;
      if (!lost || !(error instanceof FramegateError)) throw error;
      throw new FramegateError(
        error.code,
        `${messageOf(lost)}, and the tap could not be opened again: ${error.message}`,
      );
    }
  }
}
