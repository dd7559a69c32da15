import { expect, test } from 'vitest';
import { framedBackend } from '../support/backends.js';
import { sdk, startRoute } from '../support/bridge.js';

const CLIENTS = 200;
const REQUESTS_EACH = 500;
const LANES = 4;

function seeded(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** It echoes. Now and then it drops the connection, or holds a reply past the timeout; by id, it also shuffles. */
async function unreliableBackend(byId) {
  const random = seeded(7);
  const faults = { drops: 0, stalls: 0 };
  const backend = await framedBackend(
    (text, reply, socket) => {
      const luck = random();
      if (luck < 0.0002) {
        faults.drops++;
        socket.resetAndDestroy();
      } else if (luck < (byId ? 0.001 : 0.0004)) {
        faults.stalls++;
        socket.stalled = !byId;
        setTimeout(() => {
          socket.stalled = false;
          reply(text);
        }, 400);
      } else if (socket.batch.push(text) === 1) {
        setImmediate(() => {
          const batch = socket.batch.splice(0);
          if (!socket.stalled) reply(...(byId ? batch.sort(() => random() - 0.5) : batch));
        });
      }
    },
    { onSocket: (socket) => Object.assign(socket, { batch: [] }) },
  );
  return Object.assign(backend, { faults });
}

test.each([
  ['id', { id: { json: 'id' } }],
  ['order', { inFlight: 32 }],
])(
  'by %s, 200 clients with the same ids make 100,000 requests through one unreliable socket',
  { timeout: 240_000 },
  async (name, replies) => {
    const backend = await unreliableBackend(name === 'id');
    const bridge = await startRoute(backend, { connection: 'shared', replies, timeouts: { reply: '300ms' } });
    const clients = await Promise.all(Array.from({ length: CLIENTS }, () => sdk(bridge.route, { timeout: Infinity })));
    const tally = { right: 0, wrong: 0, unknown: 0, 'not-sent': 0 };
    const notSent = [];
    const lanes = clients.flatMap((client, who) =>
      Array.from({ length: LANES }, async (_, id) => {
        for (let count = 0; count < REQUESTS_EACH / LANES; count++) {
          const mark = `${who}/${id}/${count}`;
          const payload = `{"id":${id},"mark":"${mark}"}`;
          try {
            tally[(await client.request(payload)) === payload ? 'right' : 'wrong']++;
          } catch (error) {
            tally[error.outcome]++;
            if (error.outcome === 'not-sent') notSent.push(mark);
          }
        }
      }),
    );
    await Promise.all(lanes);
    console.info(`by ${name}:`, tally, backend.faults, `${backend.sockets.items.length} sockets`);

    const seen = new Set(backend.frames.items.map((text) => JSON.parse(text).mark));
    expect(tally.wrong).toBe(0);
    expect(tally.right + tally.unknown + tally['not-sent']).toBe(CLIENTS * REQUESTS_EACH);
    expect(tally.right).toBeGreaterThan(90_000);
    expect(seen.size).toBe(backend.frames.items.length);
    expect(notSent.filter((mark) => seen.has(mark))).toEqual([]);
    expect(Math.min(backend.faults.drops, backend.faults.stalls)).toBeGreaterThan(3);
    expect(backend.mostOpen).toBe(1);
    expect(await bridge.metric('queue_depth')).toBe(0);
  },
);
