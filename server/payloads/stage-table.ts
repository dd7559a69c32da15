// The conversions that a route's options can turn on. A payload passes them from first to last on its way to the
// backend, and from last to first on its way back.

import type { PayloadStage } from '../model/route.js';
import { type Charset, charsetStage, UTF8 } from './charset.js';
import { type EnvelopeOptions, envelopeStage } from './envelope.js';

interface StageOptions {
  readonly charset?: Charset;
  readonly envelope?: EnvelopeOptions;
  readonly api?: PayloadStage;
  /** Payloads are known to be JSON. */
  readonly json?: boolean;
}

const STAGES: readonly ((options: StageOptions) => PayloadStage | undefined)[] = [
  ({ envelope }) => envelope && envelopeStage(envelope),
  ({ api }) => api,
  // An envelope is JSON, which is UTF-8 unless the route says otherwise. A layout converts its own text, and only that.
  ({ api, charset, envelope, json }) =>
    api ? undefined : (charset || envelope) && charsetStage(charset ?? UTF8, !!(envelope || json)),
];

export function createStages(options: StageOptions): PayloadStage[] {
  return STAGES.flatMap((create) => create(options) ?? []);
}
