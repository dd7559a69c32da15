export interface PageCallbacks {
  /** The user has left the page, and the browser may keep it for the Back button. */
  onLeave(): void;
  onReturn(): void;
  /** The machine may have slept, or changed its network. */
  onWake(): void;
}

/** Returns a function that removes the listeners. Node has none of these events, and a worker has `online` at most. */
export function watchPage({ onLeave, onReturn, onWake }: PageCallbacks): () => void {
  let leaving: ReturnType<typeof setTimeout> | undefined;
  let left = false;
  const reset = (): void => {
    clearTimeout(leaving);
    leaving = undefined;
    left = false;
  };
  const leave = (): void => {
    if (!leaving || left) return;
    left = true;
    onLeave();
  };
  const listeners = Object.entries({
    // Not at once, since the page's own listeners may still have something to send.
    pagehide() {
      leaving = setTimeout(leave);
    },
    freeze: leave,
    pageshow() {
      if (left) onReturn();
      reset();
    },
    online: onWake,
    visibilitychange: () => document.hidden || onWake(),
  });
  // `freeze` is sent to the document and does not bubble, so it has to be captured.
  for (const [name, listener] of listeners) globalThis.addEventListener?.(name, listener, true);
  return () => {
    reset();
    for (const [name, listener] of listeners) globalThis.removeEventListener?.(name, listener, true);
  };
}
