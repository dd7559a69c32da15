export interface RouteOption {
  readonly value: unknown;
  /** The evidence for it. It quotes no bytes. */
  readonly why?: string;
}

/** These are printed first, and the rest in the order in which they were found. */
const LEADING = ['preset', 'framing'];

/** The options of a route, as the inference finds them. */
export class Draft {
  readonly options = new Map<string, RouteOption>();
  /** Each makes the route a guess, and says what would settle it. */
  readonly doubts: string[] = [];
  /** Worth knowing, but no reason to distrust the route. */
  readonly remarks: string[] = [];

  set(name: string, value: unknown, why?: string): void {
    this.options.set(name, { value, why });
  }

  /** For `replies`, whose members have different causes. */
  merge(name: string, members: object, why: string): void {
    const earlier = this.options.get(name);
    this.set(name, { ...(earlier?.value as object), ...members }, earlier ? `${earlier.why}; ${why}` : why);
  }

  doubt(text: string): void {
    if (!this.doubts.includes(text)) this.doubts.push(text);
  }

  get inOrder(): [string, RouteOption][] {
    const rank = ([name]: [string, RouteOption]): number =>
      LEADING.includes(name) ? LEADING.indexOf(name) : LEADING.length;
    return [...this.options].sort((a, b) => rank(a) - rank(b));
  }

  get values(): Record<string, unknown> {
    return Object.fromEntries([...this.options].map(([name, { value }]) => [name, value]));
  }
}
