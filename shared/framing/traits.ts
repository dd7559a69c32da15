import type { Framing, FramingTraits } from './types.js';

export type FramingDirection = 'send' | 'receive';

/** They assume only what every framing promises: that a payload which it encodes reads back as that one frame. */
const DEFAULT_TRAITS: FramingTraits = {
  name: 'custom',
  binarySafe: false,
  delimitsFrames: true,
  verbatim: false,
  streamSubprotocols: undefined,
  content: 'text',
  control: [],
};

export function traitsOf({ traits, sendTraits }: Framing, direction: FramingDirection): FramingTraits {
  return { ...DEFAULT_TRAITS, ...traits, ...(direction === 'send' && sendTraits) };
}
