import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ACK, connection, PSH, pcap, RST, read, sentBy } from './packets.js';
import { TURNS } from './samples.js';

const RUNS = { seed: Number(process.env.CAPTURE_SEED ?? 20_261_224), numRuns: Number(process.env.CAPTURE_RUNS ?? 150) };
const SIDES = ['client', 'backend'];

const anyTurns = fc.array(fc.tuple(fc.constantFrom(...SIDES), fc.string({ minLength: 1, maxLength: 12 })), {
  minLength: 1,
  maxLength: 10,
});
/** Often just before the numbers wrap, as unsigned or as signed. */
const anySeq = fc.oneof(
  fc.nat(),
  fc.nat(30).map((back) => 2 ** 32 - 1 - back),
  fc.nat(30).map((back) => 2 ** 31 - back),
);
const anyStarts = fc.record({ client: anySeq, backend: anySeq });
const places = fc.array(fc.nat(), { minLength: 30, maxLength: 30 });
const shuffled = (items, keys) =>
  items
    .map((item, index) => [keys[index], item])
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);
const conversationsOf = (segments) => read(pcap(segments)).conversations;

it('gives each byte once, however segments are reordered, repeated and overlapped', () => {
  const repeats = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat(20)), { maxLength: 10 });
  fc.assert(
    fc.property(anyTurns, anyStarts, repeats, places, (turns, starts, again, keys) => {
      const segments = connection(turns, starts);
      const resent = again.map(([which, start, size]) => {
        const { from, ack } = segments[3 + (which % turns.length)];
        const stream = sentBy(from, turns);
        const at = start % stream.length;
        return { from, ack, seq: starts[from] + 1 + at, data: stream.slice(at, at + 1 + size) };
      });
      const found = conversationsOf([...segments.slice(0, 2), ...shuffled([...segments.slice(2), ...resent], keys)]);
      expect(found).toMatchObject([{ notes: [], fromStart: true }]);
      for (const side of SIDES) expect(sentBy(side, found[0].turns)).toBe(sentBy(side, turns));
    }),
    RUNS,
  );
});

it('puts a reply after its request, in whatever order they were captured', () => {
  fc.assert(
    fc.property(anyTurns, anyStarts, places, (turns, starts, keys) => {
      const segments = connection(turns, starts);
      const found = conversationsOf([...segments.slice(0, 2), ...shuffled(segments.slice(2), keys)]);
      expect(found).toMatchObject([{ turns }]);
    }),
    RUNS,
  );
});

it('gives what came before a lost packet, nothing after it, and says so', () => {
  fc.assert(
    fc.property(anyTurns, anyStarts, fc.nat(), fc.constantFrom(-1, 0, 1, 2), (turns, starts, which, alsoLost) => {
      const lost = which % turns.length;
      const segments = connection(turns, starts).filter((_, index) => index !== 3 + lost && index !== alsoLost);
      if (lost === 0) expect(() => conversationsOf(segments)).toThrow(/a packet is missing/);
      else {
        const note = expect.stringMatching(`from the ${turns[lost][0]}, because a packet is missing`);
        expect(conversationsOf(segments)).toMatchObject([{ turns: turns.slice(0, lost), notes: [note] }]);
      }
    }),
    RUNS,
  );
});

it('reads a capture that begins midway, and finds the backend by its port', () => {
  fc.assert(
    fc.property(anyTurns, anyStarts, fc.nat(), (turns, starts, which) => {
      const first = which % turns.length;
      expect(conversationsOf(connection(turns, starts).slice(3 + first))).toMatchObject([
        { turns: turns.slice(first), fromStart: false, notes: [expect.stringMatching(/begins after/)] },
      ]);
    }),
    RUNS,
  );
});

describe('on ports that were used before', () => {
  const old = connection(TURNS, { backend: 2e9 });
  const again = [['client', 'again']];
  const both = [
    { turns: TURNS, notes: [] },
    { turns: again, notes: [] },
  ];

  it.each([
    ['a close', old, { client: 7e8 }],
    ['a close, from the same sequence numbers', old, { backend: 2e9 }],
    ['no close', old.slice(0, -3), { client: 7e8 }],
  ])('begins another conversation after %s', (_, first, starts) => {
    expect(conversationsOf([...first, ...connection(again, starts)])).toMatchObject(both);
  });

  it.each([1, 3])("keeps the old connection's late packet out of the new (at %i)", (at) => {
    const next = connection(again, { client: 7e8, backend: 1e9 }).toSpliced(at, 0, old[7]);
    expect(conversationsOf([...old.slice(0, -3), ...next])).toMatchObject(both);
  });

  it("says that bytes were left out if the new connection's start is missing", () => {
    const next = connection(again, { client: 4e9, backend: 1e9 }).slice(3);
    expect(conversationsOf([...old, ...next])).toMatchObject([
      { turns: TURNS, notes: [expect.stringMatching(/client's packets belong to another connection/)] },
    ]);
  });
});

it("takes neither a keep-alive's filler nor a reset's text for bytes", () => {
  const segments = connection(TURNS).slice(0, -3);
  const keepAlive = { ...segments[6], seq: segments[6].seq - 1, flags: ACK, data: '\0' };
  const reset = { ...segments[7], seq: segments[7].seq + 1, flags: RST, data: 'reset' };
  expect(conversationsOf([...segments.toSpliced(6, 0, keepAlive), reset])).toMatchObject([
    { turns: TURNS, closedBy: 'backend', notes: [] },
  ]);
  expect(conversationsOf([keepAlive, ...segments.slice(6)])).toMatchObject([{ turns: TURNS.slice(3) }]);
});

it('says when two copies of a byte differ', () => {
  const segments = connection(TURNS);
  expect(conversationsOf([...segments, { ...segments[3], flags: PSH | ACK, data: 'OTHER' }])).toMatchObject([
    { turns: TURNS, notes: [expect.stringMatching(/Two copies .* backend's bytes differ/)] },
  ]);
});

it('reads one direction alone, and says that the other is missing', () => {
  expect(conversationsOf(connection(TURNS).filter(({ from }) => from === 'backend'))).toMatchObject([
    {
      turns: TURNS.filter(([from]) => from === 'backend'),
      notes: [expect.stringMatching(/no packet from the client/)],
    },
  ]);
});
