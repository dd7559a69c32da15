import type { RouteOptions } from '../index.js';
import type { Simulation } from './backend.js';

const TICK_MS = 500;
const CAPACITY = 500;
/** In kilograms a second. */
const FLOWS = { S: 15, F: 50, discharge: 120 };
const HOLD_TICKS = 4;

const API: RouteOptions['api'] = {
  operations: {
    weigh: { description: 'Reads the weight in the hopper.', request: 'SI', reply: 'S {weight:number} {unit}' },
    status: {
      description: 'Says what the hopper is doing.',
      request: 'ST',
      reply: [
        { const: 'ST ' },
        { name: 'phase', type: 'text', until: ' ', enum: { F: 'filling', H: 'holding', D: 'discharging' } },
        { name: 'target', type: 'number', until: ' ', decimals: 1 },
        { name: 'batches', type: 'number' },
      ],
    },
    batch: {
      description: `Sets the kilograms in a batch. The hopper holds ${CAPACITY}.`,
      request: [
        { const: 'B ' },
        { name: 'target', type: 'number', size: 4, decimals: 1 },
        { const: ' ' },
        { name: 'speed', type: 'text', size: 1, enum: { S: 'slow', F: 'fast' } },
      ],
      reply: 'B A {target:number} {unit}',
    },
    discharge: { description: 'Empties the hopper at once.', request: 'D' },
  },
  events: { reading: 'W {weight:number} {unit} {flow:number}' },
  errors: { overload: 'E MAX {capacity:number} {unit}', syntax: 'ES' },
};

/** A weigh hopper that fills to a target, holds, discharges, and begins again. */
export function hopper(): Simulation {
  let phase: 'F' | 'H' | 'D' = 'F';
  let speed: 'S' | 'F' = 'F';
  let weight = 0;
  let target = 250;
  let batches = 0;
  let heldTicks = 0;

  function advance(): void {
    const seconds = TICK_MS / 1000;
    if (phase === 'F') {
      // The feed slows near the target, so as not to overshoot it.
      const flow = Math.min(FLOWS[speed], 4 + 0.9 * (target - weight));
      if (weight < target) weight = Math.min(target, weight + flow * seconds);
      if (weight >= target) phase = 'H';
      heldTicks = 0;
    } else if (phase === 'H') {
      if (++heldTicks === HOLD_TICKS) phase = 'D';
    } else if (weight > 0) {
      weight = Math.max(0, weight - FLOWS.discharge * seconds);
    } else {
      batches++;
      phase = 'F';
    }
  }

  function answer(request: string): string[] {
    if (request === 'SI') return [`S ${weight.toFixed(1)} kg`];
    if (request === 'ST') return [`ST ${phase} ${Math.round(target * 10)} ${batches}`];
    if (request === 'D') {
      phase = 'D';
      return [];
    }
    const [, tenths, letter] = /^B (\d{4}) ([SF])$/.exec(request) ?? [];
    if (!tenths) return ['ES'];
    if (Number(tenths) > CAPACITY * 10) return [`E MAX ${CAPACITY} kg`];
    target = Number(tenths) / 10;
    speed = letter === 'S' ? 'S' : 'F';
    return [`B A ${target.toFixed(1)} kg`];
  }

  return {
    framing: 'crlf',
    maxConnections: 1,
    route: {
      description: 'A simulated weigh hopper. It speaks lines of text, and its clients speak JSON.',
      framing: 'crlf',
      connection: 'shared',
      api: API,
      samples: {
        'Small batch': '{"op":"batch","target":80.5,"speed":"slow"}',
        'Too much': '{"op":"batch","target":750,"speed":"fast"}',
      },
    },
    answer: (request) => answer(request.toString('latin1')),
    ticker: {
      every: TICK_MS,
      next() {
        const before = weight;
        advance();
        return `W ${weight.toFixed(1)} kg ${(((weight - before) * 1000) / TICK_MS).toFixed(1)}`;
      },
    },
  };
}
