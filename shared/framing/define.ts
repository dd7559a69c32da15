import { badConfig } from '../options/errors.js';
import type { OptionRule, OptionRules, OptionValues } from '../options/rules.js';
import type { Framing, FramingOptions, FramingTraits } from './types.js';

export interface Settings extends Readonly<Required<FramingOptions>> {
  /** Builds a framing that is an option of another. */
  createNested(spec: unknown): Framing;
}

export interface ResolvedOptions extends Settings {
  readonly verbatim: boolean;
}

export type NoOptions = Record<never, never>;

/** One row of the table of framings. Its type parameters give the framing its place in `FramingSpec`. */
export interface FramingDefinition<Rules extends OptionRules = OptionRules, AlwaysVerbatim extends boolean = boolean> {
  readonly about: string;
  readonly options: Rules;
  /** The payload is the whole frame, whether or not `verbatim` is given. */
  readonly alwaysVerbatim: AlwaysVerbatim;
  /** It is not binary-safe, and yet finds its markers in UTF-16 text. */
  readonly readsUtf16?: boolean;
  /** `values` must have been read by the rules in `options`. */
  build(values: OptionValues<OptionRules>, settings: Settings): Framing;
}

interface Declaration<Rules extends OptionRules, AlwaysVerbatim extends boolean> {
  about: string;
  options?: Rules;
  alwaysVerbatim?: AlwaysVerbatim;
  readsUtf16?: boolean;
  /** A trait that depends on the options goes on the framing that `build` returns. */
  traits?: Partial<FramingTraits>;
  build(settings: ResolvedOptions, values: OptionValues<Rules>): Framing;
}

const VERBATIM: OptionRule = { kind: 'boolean', about: 'the payload is the whole frame, framing bytes included' };

export function defineFraming<const Rules extends OptionRules = NoOptions, AlwaysVerbatim extends boolean = false>(
  declaration: Declaration<Rules, AlwaysVerbatim>,
): FramingDefinition<Rules, AlwaysVerbatim> {
  const { about, readsUtf16, alwaysVerbatim = false as AlwaysVerbatim } = declaration;
  return {
    about,
    alwaysVerbatim,
    readsUtf16,
    options: { ...(declaration.options as Rules), verbatim: VERBATIM },
    build(values, settings) {
      if (alwaysVerbatim && values.verbatim === false) {
        throw badConfig('"verbatim" cannot be false: the payload of this framing is always the whole frame');
      }
      const verbatim = alwaysVerbatim || values.verbatim === true;
      const framing = declaration.build({ ...settings, verbatim }, values as OptionValues<Rules>);
      return { ...framing, traits: { ...declaration.traits, ...framing.traits, verbatim } };
    },
  };
}
