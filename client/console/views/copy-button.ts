import { button, element } from './dom.js';

const CONFIRMATION_MS = 1500;

/** A page on plain HTTP beyond loopback has no clipboard API, and still has the old command. */
function copyBySelection(text: string, near: HTMLElement): boolean {
  const holder = element('textarea', 'offscreen');
  holder.value = text;
  near.after(holder);
  holder.select();
  const copied = document.execCommand('copy');
  holder.remove();
  near.focus();
  return copied;
}

async function copy(text: string, near: HTMLElement): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return copyBySelection(text, near);
  }
}

export function copyButton(className: string, label: string, text: () => string): HTMLButtonElement {
  return button(className, label, async (self) => {
    self.textContent = (await copy(text(), self)) ? 'Copied' : 'Could not copy';
    setTimeout(() => self.replaceChildren(label), CONFIRMATION_MS);
  });
}
