// A bridge for memory.test.ts, which caps its heap. It reports the most memory that its buffers have taken besides.
import { createBridge } from '../../dist/index.js';

const bridge = createBridge({ log: 'silent', socketIo: true, routes: { r: JSON.parse(process.argv[2]) } });
const { url } = await bridge.listen(0);
process.on('message', () => {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  process.send({ heapUsed, arrayBuffers, peakResident: process.resourceUsage().maxRSS * 1024 });
});
console.log(`listening on ${url} and ${bridge.addresses.r}`);
