export const bytes = (text) => Buffer.from(text, 'latin1');

/** Drives a preset's rules as one socket would. `request` and `send` return the refusal, if there is one. */
export function socketWith(factory, shared = false, multiFrame = false) {
  const rules = factory({ shared, multiFrame });
  const write = (awaitsReply) => (text) => {
    const refusal = rules.refuse?.(bytes(text), awaitsReply);
    if (!refusal) rules.written?.(bytes(text), awaitsReply);
    return refusal;
  };
  const hear = (...frames) => frames.map((frame) => rules.received?.(bytes(frame)) ?? 'reply');
  return { request: write(true), send: write(false), hear };
}
