// The framing of each direction. A side falls silent at the end of a frame, so the turns test every candidate.
import { fromLatin1 } from '../../bytes.js';
import { CLEAR_EVIDENCE } from '../candidates.js';
import { describeFraming } from '../describe.js';
import { detectFramings, FEWEST_BITS } from '../detect.js';
import { recogniseProtocols } from '../protocols.js';
import { nameOf } from '../segmentation.js';
import { cutTurns, isSame, writesBack } from './cut.js';
import { type Fit, isProven, isTextual } from './fit.js';
import { fitLengths } from './length-fits.js';
import { fitBodies, fitCommonEnd, fitUsualMarkers } from './marker-fits.js';

const SAMPLE_BYTES = 131_072;
const GRAMMAR_BITS = 100;
/** A rival within this many bits is about as likely. */
const CLOSE_MARGIN = 2;
const MAX_CHECKED = 32;
/** Most backends use one framing both ways. */
const SAME_FRAMING_BITS = 4;

/** Best first. A length that is beyond chance comes before any marker, which may be part of its payloads. */
function fitsFor(turns: readonly string[], opposite: readonly string[]): Fit[] {
  const recognised = recogniseProtocols(fromLatin1(turns.join('').slice(0, SAMPLE_BYTES))).map(
    ({ framing }): Fit => ({ framing, bits: GRAMMAR_BITS, isTested: true, why: 'each one follows its grammar' }),
  );
  return [
    ...recognised,
    ...fitLengths(turns, opposite),
    ...fitBodies(turns, opposite),
    ...fitUsualMarkers(turns),
    ...fitCommonEnd(turns),
  ]
    .filter(({ bits }) => bits >= FEWEST_BITS)
    .sort((a, b) => Number(isProven(b)) - Number(isProven(a)) || b.bits - a.bits)
    .slice(0, MAX_CHECKED)
    .filter(({ framing }) => cutTurns(framing, turns)?.isAligned);
}

function withDoubt(best: Fit, rivals: readonly Fit[]): Fit {
  if (best.doubt) return best;
  if (best.bits < CLEAR_EVIDENCE) {
    return { ...best, doubt: 'The framing could fit by chance. More messages, of different sizes, would settle it.' };
  }
  const rival =
    best.bits < GRAMMAR_BITS &&
    best.isTested &&
    rivals.find((other) => other.isTested && other.bits > best.bits - CLOSE_MARGIN);
  if (!rival) return best;
  const doubt = `The framing ${describeFraming(rival.framing)} fits as well. A message of a few hundred bytes may tell them apart.`;
  return { ...best, doubt };
}

/** `turns` are the backend's, and `opposite` the client's. Undefined if the bytes show no framing. */
export function findReceiveFraming(turns: readonly string[], opposite: readonly string[]): Fit | undefined {
  const [best, ...rivals] = fitsFor(turns, opposite);
  const size = turns[0]?.length ?? 0;
  const isOneSize = turns.length >= 3 && turns.every(({ length }) => length === size);
  // In binary records, a last byte that happens to repeat is no marker.
  if (isOneSize && best?.doubt && !best.isTested && !turns.every(isTextual)) return bySize(size);
  if (best && best.bits >= CLEAR_EVIDENCE) return withDoubt(best, rivals);
  // Where both sides talk at once, a turn may end anywhere, and only the stream as a whole shows the frames.
  const [stream] = detectFramings(fromLatin1(turns.join('')));
  if (stream && nameOf(stream.framing) !== 'fixed' && stream.bits >= CLEAR_EVIDENCE && stream.frames >= turns.length) {
    const doubt = cutTurns(stream.framing, turns)?.isAligned
      ? undefined
      : 'Some replies do not end where a frame does. Try one request at a time, with a pause after each.';
    return {
      framing: stream.framing,
      bits: stream.bits,
      isTested: stream.isTested,
      why: 'it fits the stream of replies',
      doubt,
    };
  }
  if (best) return withDoubt(best, rivals);
  return isOneSize ? bySize(size) : undefined;
}

function bySize(size: number): Fit {
  const doubt = 'The replies show no clear marker and no length, but all have one size. Try other kinds of request.';
  return { framing: { type: 'fixed', size }, bits: 0, isTested: false, why: 'every reply has this size', doubt };
}

/** A framing that writes exactly these requests. `raw` always does, so it is chosen rather than a weak fit. */
export function findSendFraming(turns: readonly string[], opposite: readonly string[], receive: Fit | undefined): Fit {
  const fits = fitsFor(turns, opposite);
  const isLikeReceive = ({ framing }: Fit): boolean => receive !== undefined && isSame(framing, receive.framing);
  if (receive && !fits.some(isLikeReceive) && nameOf(receive.framing) !== 'fixed') fits.push({ ...receive, bits: 0 });
  const weight = (fit: Fit): number =>
    fit.bits + (isLikeReceive(fit) ? SAME_FRAMING_BITS + (fit.isTested ? GRAMMAR_BITS : 0) : 0);
  const isLineEnd = ({ framing }: Fit): boolean =>
    ['cr', 'lf', 'crlf'].includes(nameOf(framing)) && turns.every(isTextual);
  const [best, ...rivals] = fits
    .filter((fit) => isLikeReceive(fit) || isLineEnd(fit) || (fit.bits >= CLEAR_EVIDENCE && !fit.doubt))
    .sort((a, b) => weight(b) - weight(a))
    // `blank-line` reads either line end, and writes only LF.
    .map(
      (fit): Fit =>
        fit.framing === 'blank-line' && turns[0]?.endsWith('\r\n')
          ? { ...fit, framing: { type: 'delimiter', end: '\\r\\n\\r\\n' } }
          : fit,
    )
    .filter(({ framing }) => writesBack(framing, turns));
  if (!best)
    return { framing: 'raw', bits: 0, isTested: false, why: 'requests show no framing, so pages send them whole' };
  return isLikeReceive(best) || isLineEnd(best) ? { ...best, doubt: undefined } : withDoubt(best, rivals);
}
