import { badConfig } from './framing-errors.js';
import type { OptionRules, OptionValues } from './options.js';
import type { Framing, FramingOptions, OptionRule } from './types.js';

export interface ResolvedOptions extends Readonly<Required<FramingOptions>> {
  readonly verbatim: boolean;
}

/** One row of the table of framings. */
export interface FramingDefinition {
  readonly about: string;
  readonly options: OptionRules;
  /** The payload is the whole frame, whether or not `verbatim` is given. */
  readonly alwaysVerbatim: boolean;
  /** `values` must have been read by the rules in `options`. */
  build(values: OptionValues<OptionRules>, settings: Required<FramingOptions>): Framing;
}

interface Definition<Rules extends OptionRules> {
  about: string;
  options?: Rules;
  alwaysVerbatim?: true;
  build(settings: ResolvedOptions, values: OptionValues<Rules>): Framing;
}

const VERBATIM: OptionRule = { kind: 'boolean', about: 'the payload is the whole frame, framing bytes included' };

export function defineFraming<const Rules extends OptionRules>(definition: Definition<Rules>): FramingDefinition {
  const { about, alwaysVerbatim = false } = definition;
  return {
    about,
    alwaysVerbatim,
    options: { ...definition.options, verbatim: VERBATIM },
    build(values, settings) {
      if (alwaysVerbatim && values.verbatim === false) {
        throw badConfig('"verbatim" cannot be false: the payload of this framing is always the whole frame');
      }
      const verbatim = alwaysVerbatim || values.verbatim === true;
      return definition.build({ ...settings, verbatim }, values as OptionValues<Rules>);
    },
  };
}
