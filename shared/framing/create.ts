import { latin1 } from '../bytes.js';
import { isObject } from '../objects.js';
import { badConfig, underDirection } from '../options/errors.js';
import { readOptions } from '../options/rules.js';
import { suggest } from '../suggest.js';
import { guardFraming } from './custom.js';
import type { Settings } from './define.js';
import { FRAMINGS, findFraming } from './framing-table.js';
import type { FramingSpec } from './spec.js';
import { traitsOf } from './traits.js';
import type { Framing, FramingOptions } from './types.js';
import { unfitForUtf16 } from './utf16.js';

export const DEFAULT_MAX_FRAME_SIZE = 1024 * 1024;
const DIRECTIONS = ['send', 'receive'];
const MAX_NESTING = 8;

/** Throws `BAD_CONFIG`, naming the option at fault. */
export function createFraming(spec: FramingSpec, options: FramingOptions = {}): Framing {
  const {
    maxFrameSize = DEFAULT_MAX_FRAME_SIZE,
    headroom = 0,
    borrowChunks = false,
    allocate = newBytes,
    characters = null,
    readText = latin1,
  } = options;
  if (!Number.isSafeInteger(maxFrameSize) || maxFrameSize < 1) {
    throw badConfig('"maxFrameSize" must be a whole number of bytes, 1 or more');
  }
  if (!Number.isSafeInteger(headroom) || headroom < 0) throw badConfig('"headroom" must be a whole number of bytes');
  const limit = { maxFrameSize: maxFrameSize + headroom, headroom };
  const settings = atDepth({ ...limit, borrowChunks, allocate, characters, readText }, 0);
  return isPair(spec) ? createPair(spec, settings) : createOne(spec, settings);
}

function atDepth(options: Required<FramingOptions>, depth: number): Settings {
  return {
    ...options,
    createNested(spec) {
      if (depth === MAX_NESTING) throw badConfig(`framings are nested more than ${MAX_NESTING} deep`);
      if (isPair(spec)) throw badConfig('"send" and "receive" belong at the top, each with a framing of its own');
      if (isCustomFraming(spec)) throw badConfig('must be a built-in framing, written as its name or its options');
      return createOne({ verbatim: true, ...(isObject(spec) ? spec : { type: spec }) }, atDepth(options, depth + 1));
    },
  };
}

function newBytes(size: number): Uint8Array {
  return new Uint8Array(size);
}

/** A framing that is given as code, and not as a name with options. */
export function isCustomFraming(spec: unknown): spec is Framing {
  return isObject(spec) && typeof spec.encode === 'function' && typeof spec.decoder === 'function';
}

/** Whether the spec gives a framing for each direction. */
export function isPair(spec: unknown): spec is Record<string, unknown> {
  return isObject(spec) && DIRECTIONS.some((direction) => direction in spec) && !isCustomFraming(spec);
}

function createPair(spec: Record<string, unknown>, settings: Settings): Framing {
  const stray = Object.keys(spec).find((key) => !DIRECTIONS.includes(key));
  if (stray) throw badConfig(`a framing with "send" and "receive" cannot have "${stray}" beside them: put it inside`);
  const missing = DIRECTIONS.find((direction) => spec[direction] === undefined);
  if (missing) throw badConfig(`a framing for each direction needs "${missing}" too`);
  const side = (direction: string): Framing => underDirection(direction, () => createOne(spec[direction], settings));
  const send = side('send');
  const { encode, prefix, sendEndsStream, sendGapMs } = send;
  const { decoder, expects, receiveEndsStream, gapMs, traits } = side('receive');
  const sendTraits = traitsOf(send, 'send');
  return { encode, prefix, sendEndsStream, sendGapMs, sendTraits, decoder, expects, receiveEndsStream, gapMs, traits };
}

function createOne(spec: unknown, settings: Settings): Framing {
  if (isCustomFraming(spec)) {
    if (settings.characters?.widen && !spec.traits?.binarySafe) throw unfitForUtf16(spec.traits?.name);
    return guardFraming(spec, settings);
  }
  const { type, ...given } = isObject(spec) ? spec : { type: spec };
  if (typeof type !== 'string') {
    throw badConfig('a framing must be a name, an object with "type", or an object with encode() and decoder()');
  }
  const name = type.toLowerCase();
  const definition = findFraming(name);
  if (!definition) throw badConfig(`unknown framing "${type}"${suggest(name, Object.keys(FRAMINGS))}`);
  const framing = definition.build(readOptions(`framing ${name}`, definition.options, given), settings);
  if (settings.characters?.widen && !framing.traits?.binarySafe && !definition.readsUtf16) throw unfitForUtf16(name);
  return { ...framing, traits: { ...framing.traits, name } };
}
