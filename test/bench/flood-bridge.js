// A bridge with the default limits, which reports the most CPU time that its thread spent in one turn of the event loop.
import { openSync, readSync } from 'node:fs';
import { createBridge } from '../../dist/index.js';

const bridge = createBridge({ log: 'silent', socketIo: true, routes: JSON.parse(process.argv[2]) });
const { url } = await bridge.listen(0);
const statistics = openSync('/proc/thread-self/schedstat');
const text = Buffer.alloc(64);
const cpuMs = () =>
  Number.parseInt(text.toString('latin1', 0, readSync(statistics, text, 0, text.length, 0)), 10) / 1e6;

let [last, longest] = [cpuMs(), 0];
// A turn that takes over a millisecond is always followed by a tick.
setInterval(() => {
  const now = cpuMs();
  longest = Math.max(longest, now - last);
  last = now;
}, 1);
process.on('disconnect', () => process.exit());
process.on('message', () => {
  process.send({ longest, cpu: cpuMs() });
  longest = 0;
});
process.send({ url, devicePort: bridge.addresses.flood?.split(':')[1] });
