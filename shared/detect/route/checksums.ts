// A checksum that fits every frame. Thousands are tried, so a fit counts only if chance could not give it.
import { fromLatin1, latin1 } from '../../bytes.js';
import { type Algorithm, type CrcCatalogue, findAlgorithm, SUM_NAMES } from '../../checksum/algorithms.js';
import { ChecksumField, type ChecksumLayout } from '../../checksum/field.js';

/** Chance gives this about once in 65,000 searches, if the bytes are random. */
const CLEAR_BITS = 16;
const POSSIBLE_BITS = 6;
const FROMS = [0, 1, 2, 3, 4];
const TAILS = [0, 1, 2, 3];
const USUAL_CRCS = [
  'crc-16/modbus',
  'crc-16/xmodem',
  'crc-16/ccitt-false',
  'crc-16/x-25',
  'crc-16/kermit',
  'crc-16/arc',
  'crc-32',
  'crc-8/smbus',
  'crc-8/maxim-dow',
];
const SPELLINGS = [
  { encoding: 'binary', marker: '' },
  { encoding: 'hex', marker: '*' },
  { encoding: 'hex', marker: '' },
] as const;
/** Every try sums the shortest frame, so this bounds the search. */
const MAX_SHORTEST_BYTES = 4096;

export interface FoundChecksum {
  /** As the route's `checksum` takes it. */
  readonly value: unknown;
  readonly bits: number;
  readonly isClear: boolean;
}

export class ChecksumSearch {
  readonly #catalogue: CrcCatalogue;
  /** Each with its rarity: the bits that are taken off the evidence for a fit. */
  readonly #algorithms: (readonly [Algorithm, number])[];

  constructor(catalogue: CrcCatalogue) {
    this.#catalogue = catalogue;
    const usual = USUAL_CRCS.map((name) => this.#named(name));
    const rare = ['crc-16/modbus', 'crc-32'].flatMap((name) => this.#named(name).relatives?.() ?? []);
    this.#algorithms = [
      ...SUM_NAMES.map((name) => [this.#named(name), 3] as const),
      ...usual.map((algorithm) => [algorithm, 5] as const),
      ...rare.map((algorithm) => [algorithm, 8] as const),
    ];
  }

  /** Whether each frame ends with this CRC, low byte first. */
  allEndWith(name: string, frames: readonly string[]): boolean {
    const algorithm = this.#named(name);
    const field = new ChecksumField(algorithm, {
      from: 0,
      tail: 0,
      marker: new Uint8Array(),
      size: algorithm.size,
      endian: 'little',
      encoding: 'binary',
    });
    return frames.every((frame) => field.isRightIn(fromLatin1(frame)));
  }

  find(payloads: readonly string[]): FoundChecksum | undefined {
    // A frame of one byte, such as ACK, carries none.
    const frames = [...new Set(payloads)]
      .filter(({ length }) => length > 1)
      .sort((a, b) => a.length - b.length)
      .map(fromLatin1);
    if (frames.length < 2 || (frames[0]?.length ?? 0) > MAX_SHORTEST_BYTES) return undefined;
    let best: FoundChecksum | undefined;
    for (const [algorithm, rarity] of this.#algorithms) {
      for (const layout of layoutsFor(algorithm.size)) {
        const field = new ChecksumField(algorithm, layout);
        // The sum of one byte is a copy of it, which proves nothing.
        if (!frames.every((frame) => field.placeIn(frame) > layout.from && field.isRightIn(frame))) continue;
        const telling = frames.filter((frame) => field.placeIn(frame) > layout.from + 1);
        // Frames that differ only outside the covered bytes would repeat one lucky fit.
        const values = new Set(telling.map((frame) => field.show(field.computed(frame, field.placeIn(frame)))));
        const bits = 8 * layout.size * values.size - rarity - costOf(layout);
        if (values.size < 2 || bits < POSSIBLE_BITS || bits <= (best?.bits ?? 0)) continue;
        best = { value: optionFor(algorithm, layout), bits, isClear: bits >= CLEAR_BITS && values.size > 2 };
      }
    }
    return best;
  }

  #named(name: string): Algorithm {
    return findAlgorithm(name, () => this.#catalogue);
  }
}

function* layoutsFor(size: number): Generator<ChecksumLayout> {
  for (const { encoding, marker } of SPELLINGS) {
    for (const endian of size > 1 ? (['big', 'little'] as const) : (['big'] as const)) {
      for (const tail of TAILS)
        for (const from of FROMS) yield { from, tail, size, endian, encoding, marker: fromLatin1(marker) };
    }
  }
}

function costOf({ from, tail, size }: ChecksumLayout): number {
  return 3 + Math.log2(1 + from) + Math.log2(1 + tail) + (size > 1 ? 1 : 0);
}

function optionFor({ name }: Algorithm, { from, tail, marker, endian, encoding }: ChecksumLayout): unknown {
  const options = {
    ...(from > 0 && { from }),
    ...(tail > 0 && { tail }),
    ...(marker.length > 0 && { marker: latin1(marker) }),
    ...(endian === 'little' && { endian }),
    ...(encoding === 'hex' && { encoding }),
  };
  return Object.keys(options).length > 0 ? { algorithm: name, ...options } : name;
}
