/** About 24 days. A longer delay overflows `setTimeout`, which then fires at once. */
export const MAX_DELAY_MS = 2 ** 31 - 1;
