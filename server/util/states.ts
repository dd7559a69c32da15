/** For each state, the states that may follow it. */
export type Transitions<State extends string> = Readonly<Record<State, readonly State[]>>;

/** Returns `to`. A step that the table lacks is a bug in framegate, so it throws before more harm is done. */
export function transition<State extends string>(table: Transitions<State>, from: State, to: State): State {
  if (table[from].includes(to)) return to;
  throw new Error(`${from} cannot become ${to}`);
}
