import type { Simulation } from './backend.js';

/** The grams on the pan, second by second, as a beaker is filled and swapped for an empty one. */
const LOADS = [100, 100, 100, 112.48, 131.06, 158.73, 187.2, 214.55, 236.91, 248.37, 250.02, 250, 250, 250];

function grams(weight: number): string {
  return `${weight.toFixed(2).padStart(10)} g`;
}

/** A laboratory scale that speaks a little MT-SICS. Its streamed weights begin with `W`, as no reply does. */
export function scale(): Simulation {
  let second = 0;
  let tare = 0;
  const load = (): number => LOADS[second % LOADS.length] ?? 0;
  const weigh = (): string[] => [`S S ${grams(load() - tare)}`];
  const tareAt = (weight: number, reply: string): string[] => {
    tare = weight;
    return [reply];
  };
  const commands: Map<string, () => string[]> = new Map([
    ['I0', () => [...commands.keys()].map((name, at) => `I0 ${at < commands.size - 1 ? 'B' : 'A'} 0 "${name}"`)],
    ['I4', () => ['I4 A "0123456789"']],
    ['S', weigh],
    ['SI', weigh],
    ['T', () => tareAt(load(), `T S ${grams(load())}`)],
    ['TAC', () => tareAt(0, 'TAC A')],
    ['Z', () => tareAt(load(), 'Z A')],
  ]);
  return {
    framing: 'crlf',
    maxConnections: 1,
    route: {
      description: 'A simulated scale that takes one connection. Open a second tab: both share it.',
      framing: 'crlf',
      charset: 'latin1',
      connection: 'shared',
      replies: { unsolicited: '^W ', last: '^(?!I0 B )' },
      samples: { Weigh: 'SI', Tare: 'T', 'Clear tare': 'TAC', 'List commands': 'I0' },
    },
    answer: (request) => commands.get(request.toString('latin1'))?.() ?? ['ES'],
    ticker: {
      every: 1000,
      next() {
        second++;
        return `W ${grams(load() - tare)}`;
      },
    },
  };
}
