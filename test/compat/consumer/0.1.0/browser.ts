// Type-checked, never run: a page written against 0.1.0. It holds whether or not a union grows.
import {
  type Bytes,
  type CallOptions,
  type Codec,
  type Connection,
  type ConnectOptions,
  connect,
  type ErrorCode,
  FramegateError,
  type Outcome,
  type State,
  type StreamOptions,
} from 'framegate/client';
import { type DeviceEvent, type DeviceList, deviceUrl, listDevices } from 'framegate/devices';

/** Like an annotation, but it refuses `any`. */
declare function is<Expected>(): <Actual extends Expected>(
  value: Actual,
  ...proof: 0 extends 1 & Actual ? [notAny: never] : []
) => void;

const signal = AbortSignal.abort();
const call: CallOptions = { timeout: 5, signal };
const streaming: StreamOptions = { ...call, count: 2 };
const payloads: Bytes[] = ['text', new ArrayBuffer(1), new Uint8Array(1), new DataView(new ArrayBuffer(1))];
const options: ConnectOptions = { token: 'secret', timeout: Infinity, reconnect: false, signal, WebSocket };

const bytes: Connection = await connect('/r', options);
for (const payload of payloads) {
  is<Uint8Array>()(await bytes.request(payload));
  is<Promise<void>>()(bytes.send(payload, call));
}
is<Uint8Array>()(await (await connect('/r')).request('a', call));
is<Connection>()(await connect('/r', { codec: 'bytes', token: () => undefined }));

const text = await connect(new URL('ws://localhost/r'), {
  codec: 'text',
  token: async () => 'secret',
  setup: async (fresh) => is<string>()(await fresh.request('login')),
});
is<Connection<string, string>>()(text);
for await (const line of text.stream('list', streaming)) is<string>()(line);
for await (const line of text.messages()) is<string>()(line);
is<IteratorResult<string>>()(await text.stream('list').next());
is<() => void>()(text.on('message', (message) => is<string>()(message)));
is<() => void>()(
  text.on('state', (state, error) => {
    is<State>()(state);
    is<FramegateError | undefined>()(error);
  }),
);
is<boolean>()(text.state === 'open' || text.state === 'reconnecting' || text.state === 'closed');
is<Promise<void>>()(text.end());

const typed = await connect<{ account: number }, { balance: string }>('/r', { codec: 'json' });
is<string>()((await typed.request({ account: 7 })).balance);
// @ts-expect-error The payload is typed: the account is a number.
await typed.request({ account: 'seven' });

const codec: Codec<number, boolean> = { encode: (value) => Uint8Array.of(value), decode: ({ length }) => length > 0 };
is<boolean>()(await (await connect('/r', { codec })).request(1));

await text.close().catch((error: unknown) => {
  if (!(error instanceof FramegateError)) throw error;
  is<ErrorCode>()(error.code);
  is<Outcome>()(error.outcome);
  is<boolean>()(error.code === 'TIMEOUT' && error.outcome === 'not-sent');
});

const list: DeviceList = await listDevices(await connect('/meters', { codec: 'json' }));
is<ReadonlySet<string>>()(list.devices);
is<() => void>()(
  list.on(({ event, device }: DeviceEvent) => {
    is<string>()(deviceUrl(event === 'joined' || event === 'left' ? '/meters' : new URL(location.href), device));
  }),
);
