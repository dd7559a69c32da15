/** Matches a name from `plainName`. */
export const UTF8_NAMES = /^(unicode(11|20))?utf8$/;

/** A charset's name in lower case, without punctuation, the `x-` of an unregistered name, or a year after a colon. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/^\s*x-|:\d{4}\s*$|[^a-z0-9]/g, '');
}
