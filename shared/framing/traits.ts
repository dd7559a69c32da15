import type { Framing, FramingTraits } from './types.js';

export type FramingDirection = 'send' | 'receive';

/** The defaults assume only what is true of every framing: an encoded payload reads back as that one frame. */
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
