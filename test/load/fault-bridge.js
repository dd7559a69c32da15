// The bridge of faults.test.ts. It runs in its own process, so that what it holds can be measured and a crash is seen.
import { getHeapCodeStatistics } from 'node:v8';
import { createFraming } from '../../dist/framing.js';
import { createBridge } from '../../dist/index.js';

const [steady, upstream, serial, chatty, slow] = process.argv.slice(2);
const THROWN = { error: new Error('thrown'), nothing: undefined, bare: Object.create(null) };
const crlf = createFraming('crlf');

/** `encode error` makes the function that calls itself `encode` throw an Error. */
function trip(place, payload) {
  const [where, what] = Buffer.from(payload).toString().split(' ');
  if (where === place) throw THROWN[what];
  return false;
}

const framing = {
  encode: (payload) => trip('encode', payload) || crlf.encode(payload),
  decoder: (onFrame) => crlf.decoder((payload) => trip('decode', payload) || onFrame(payload)),
};

const bridge = createBridge({
  log: 'silent',
  socketIo: true,
  authorize: ({ token = '' }) => !trip('authorize', token) && token !== 'wrong',
  routes: {
    steady: { upstream: steady, connection: 'shared' },
    dedicated: { upstream },
    shared: { upstream, connection: 'shared' },
    pooled: { upstream, connection: 'per-request' },
    serial: {
      upstream: serial,
      connection: 'shared',
      timeouts: { reply: '500ms' },
      heartbeat: { every: '1h', send: 'PING', expect: '^re PING' },
    },
    chatty: { upstream: chatty, connection: 'shared', replies: { unsolicited: '^\\d' } },
    slow: { upstream: slow, connection: 'shared', replies: { oneWay: '^JOB' }, timeouts: { reply: '5s' } },
    hooks: {
      upstream,
      framing,
      allowRequests: (payload) => !trip('allowRequests', payload),
      ignore: (payload) => trip('ignore', payload),
      closeOn: (payload) => trip('closeOn', payload),
      replies: {
        id: (payload) => trip('id', payload) || 1,
        last: (payload) => !trip('last', payload),
        oneWay: (payload) => trip('oneWay', payload),
        unsolicited: (payload) => trip('unsolicited', payload),
      },
    },
    handshake: { upstream, handshake: () => trip('handshake', 'handshake bare') },
    decoder: { upstream, framing: { ...framing, decoder: () => trip('decoder', 'decoder error') } },
  },
});

let turn = 0;
for (const name of ['client:open', 'client:close', 'upstream:open', 'upstream:close', 'upstream:error']) {
  bridge.on(name, () => {
    const thrown = Object.values(THROWN)[turn++ % 3];
    if (turn % 2) throw thrown;
    return Promise.reject(thrown);
  });
}

process.on('message', () => {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  const count = (kind) => process.getActiveResourcesInfo().filter((name) => name === kind).length;
  // Code grows as it gets hot, and says nothing about what the bridge holds.
  const { code_and_metadata_size: compiled, bytecode_and_metadata_size: bytecode } = getHeapCodeStatistics();
  const code = compiled + bytecode;
  process.send({
    sockets: count('TCPSocketWrap'),
    timers: count('Timeout'),
    memory: heapUsed + arrayBuffers - code,
    code,
  });
});
console.log(`listening on ${(await bridge.listen(0)).url}`);
