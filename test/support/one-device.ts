import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { Log } from './backends.js';
import { startBridge } from './bridge.js';
import { once } from './waits.js';

/** A bridge whose route `r` accepts devices, and one `device`, which logs its reads in `received`. `url()` waits for its id. */
export async function dialIn(route) {
  const bridge = await startBridge({ routes: { r: { ...route, accept: 'tcp://127.0.0.1:0' } } });
  const device = connect(Number(bridge.addresses.r.split(':')[1]), '127.0.0.1').on('error', () => {});
  onTestFinished(() => void device.destroy());
  const received = new Log();
  await once(
    device.on('data', (chunk) => received.add(chunk)),
    'connect',
  );
  const url = async () => `${bridge.ws}/r/${(await bridge.events['upstream:open'].reach(1))[0].device}`;
  return { device: Object.assign(device, { received }), url };
}
