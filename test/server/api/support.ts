import { framedBackend } from '../../support/backends.js';
import { sdk, startRoute } from '../../support/bridge.js';

export const SCALE = {
  operations: {
    weigh: { request: 'SI', reply: 'S {status} {weight:number} {unit}' },
    tare: { request: 'TA {grams:number} g', reply: 'TA A {grams:number} g' },
    label: { request: 'D {text}', reply: 'D A' },
    beep: { request: 'BEEP' },
  },
  events: { weight: 'W {weight:number} {unit}' },
  errors: { syntax: 'ES', busy: 'S I {seconds:number}' },
};

export const WEIGHT = { status: 'S', weight: 100.5, unit: 'g' };

/** It says a weight unasked before each reply. */
export function chattyScale(options) {
  return framedBackend((text, reply) => {
    if (text === 'BEEP') return;
    const answers = { SI: 'S S     100.50 g', 'TA 0 g': 'ES', 'TA 1 g': 'S I 3' };
    reply('W 88 g', answers[text] ?? (text.startsWith('D ') ? 'D A' : text.replace('TA', 'TA A')));
  }, options);
}

export const json = (url, options) => sdk(url, { codec: 'json', ...options });

export async function startApi(backend, route = {}, options = {}) {
  const bridge = await startRoute(backend, { api: SCALE, ...route }, options);
  return Object.assign(bridge, { client: await json(bridge.route) });
}
