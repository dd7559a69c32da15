import { CLEAR_EVIDENCE } from '../candidates.js';
import type { DetectedFraming } from '../segmentation.js';
import { type Dialogue, PAUSE_MS } from './dialogue.js';

/** A framing under which each turn is whole frames. */
export interface Fit {
  readonly framing: DetectedFraming;
  /** Chance gives a fit this good about once in 2^bits. */
  readonly bits: number;
  /** The framing predicts where each turn ends, as a length does. An end marker is only found there. */
  readonly isTested: boolean;
  readonly why: string;
  /** What makes it a guess, however good the fit. */
  readonly doubt?: string | undefined;
}

/** The last resort, when the bytes show no framing. */
export const BY_SILENCE: Fit = {
  framing: { type: 'gap', ms: PAUSE_MS },
  bits: 0,
  isTested: false,
  why: 'only a silence shows where each one ends',
  doubt:
    'No bytes mark the end of what the backend says, so a pause in the network could cut it. Check the manual for a length or an end marker.',
};

/** With fewer frames than this, a route is a guess. */
export const ENOUGH_FRAMES = 3;
export const SMALL_SAMPLE_DOUBT = 'The sample is small: more frames would settle it.';

export interface Directions {
  readonly send: DetectedFraming;
  readonly receive: DetectedFraming;
}

/** A route's framings, and the traffic in which they were found. */
export interface FramedDialogues extends Directions {
  /** What the route must be able to replay: the dialogues after any login. */
  readonly dialogues: readonly Dialogue[];
  /** The backend's turns as the framing gets them. */
  readonly received: readonly string[];
}

export function isProven({ isTested, bits }: Fit): boolean {
  return isTested && bits >= CLEAR_EVIDENCE;
}

/** Lines of text in some charset, with at most a terminal's escapes in them. */
export function isTextual(text: string): boolean {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's escapes begin with ESC
  return !/[^\t\n\r\x1b -~\x80-\xff]/.test(text) && text.replace(/[^\x80-\xff]+/g, '').length <= text.length / 3;
}
