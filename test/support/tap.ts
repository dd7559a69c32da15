import { heard, sdk } from './bridge.js';

/**
 * A watcher of the route at `url`, once its tap has begun. `events` logs what follows, and `find` waits for the first
 * that has the given members. `frames(count)` gives that many as `-> kind wire`, the wire bytes as Latin-1 text.
 */
export async function watch(url, options) {
  const connection = await sdk(`${url}?tap`, { codec: 'json', reconnect: false, ...options });
  const events = heard(connection);
  const start = await events.next();
  const find = async (members) => {
    for (let count = 1; ; count++) {
      const event = (await events.reach(count))[count - 1];
      if (Object.entries(members).every(([name, value]) => event[name] === value)) return event;
    }
  };
  const allFrames = () => events.items.filter(({ type }) => type === 'frame');
  const frames = async (count) => {
    while (allFrames().length < count) await events.reach(events.items.length + 1);
    return allFrames().map(({ direction, kind, reason, bytes, payload }) => {
      const wire = bytes === undefined ? `(${payload})` : Buffer.from(bytes, 'hex').toString('latin1');
      return `${direction === 'to-backend' ? '->' : '<-'} ${reason ?? kind} ${wire}`;
    });
  };
  return Object.assign(connection, { start, events, find, frames, allFrames });
}
