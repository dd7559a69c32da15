import { type Child, element } from './dom.js';

/** One line of a timeline's row. `name` says in words what `symbol` means. */
export function line(kind: string, symbol: string, name: string, ...content: Child[]): HTMLElement {
  const icon = Object.assign(element('span', 'icon', symbol), { role: 'img', ariaLabel: name, title: name });
  return element('div', `line ${kind}`, icon, element('span', 'content', ...content));
}
