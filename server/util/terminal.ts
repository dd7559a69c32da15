/** Control characters and direction marks could redraw a terminal, so they are spelled out. */
export function terminalSafe(text: string, spell?: (code: number) => string | undefined): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => {
    const code = character.codePointAt(0) ?? 0;
    return spell?.(code) ?? `\\u{${code.toString(16)}}`;
  });
}

/** `JSON.stringify` leaves some characters as they are that a terminal would act on. */
export function terminalSafeJson(value: object): string {
  return JSON.stringify(value).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}
