/** Of plain names. */
export const UTF8_NAMES = /^(unicode(11|20))?utf8$/;

/** Without case, punctuation, the `x-` of an unregistered name, or the year that follows a colon. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/^\s*x-|:\d{4}\s*$|[^a-z0-9]/g, '');
}
