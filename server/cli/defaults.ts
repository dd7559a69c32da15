// Defaults that both a command and its help need.

export const DEFAULT_FILE = 'framegate.yaml';
export const DIAL_IN_TIMEOUT = '2m';
/** A device that dials in speaks at its own pace. */
export const DIAL_IN_WAIT = '15s';
