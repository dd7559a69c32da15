// Type-checked with no types from the DOM, and then run: a Node program that uses every entry point.
import { createRequire } from 'node:module';
import { type BridgeOptions, createBridge, FramegateError } from 'framegate';
import { FramegateError as ClientError, connect } from 'framegate/client';
import { deviceUrl } from 'framegate/devices';
import { createFraming } from 'framegate/framing';
import { createLayout } from 'framegate/layout';

// @ts-expect-error There is no such connection mode.
export const badMode: BridgeOptions = { routes: { r: { upstream: 'localhost:1', connection: 'pooled' } } };
// @ts-expect-error There is no such option.
export const badKey: BridgeOptions = { routes: { r: { upstrem: 'localhost:1' } } };

const bridge = createBridge({
  log: 'silent',
  routes: { r: { upstream: process.argv[2], framing: 'crlf' } },
  authorize: ({ request, token }) => request.method === 'GET' && token === 'secret',
});
const { url } = await bridge.listen('127.0.0.1:0');
const connection = await connect(`${url}/r`, { codec: 'text', token: 'secret' });
const reply: string = await connection.request('hello');
await connection.close();
await bridge.close();

async function thrownBy(action: () => unknown): Promise<string> {
  try {
    return `nothing, and it gave ${await action()}`;
  } catch (error) {
    return error instanceof FramegateError && error instanceof ClientError ? error.code : `a foreign ${error}`;
  }
}

const report = {
  reply,
  frame: [...createFraming({ type: 'length', size: 2 }).encode(Uint8Array.of(7))],
  // Only the build for Node has this charset.
  record: [...createLayout<{ city: string }>('{city}!', { charset: 'shift_jis' }).encode({ city: '京' })],
  device: deviceUrl('/r', 'a/b'),
  schema: Object.keys(createRequire(import.meta.url)('framegate/schema.json').properties),
  errors: [
    await thrownBy(() => createBridge({ routes: { r: {} } })),
    await thrownBy(() => connect('ftp://localhost/r')),
    await thrownBy(() => createFraming('lf').encode(Uint8Array.of(10))),
    await thrownBy(() => createLayout([{ name: 'n', type: 'u16' }]).decode(Uint8Array.of(1))),
  ],
};
console.log(JSON.stringify(report));
