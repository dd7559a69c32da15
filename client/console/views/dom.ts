// Strings become text nodes here, and the console has no other way into the page, so nothing is ever parsed as markup.

export type Child = Node | string | false | undefined;

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  fill(made, ...children);
  return made;
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
}

export function button(
  className: string,
  label: string,
  onClick: (self: HTMLButtonElement) => void,
): HTMLButtonElement {
  const made = element('button', className, label);
  made.type = 'button';
  made.addEventListener('click', () => onClick(made));
  return made;
}

export function select(labels: readonly string[], chosen: number, onChoose: (at: number) => void): HTMLSelectElement {
  const made = element('select', '', ...labels.map((label) => element('option', '', label)));
  made.selectedIndex = chosen;
  made.addEventListener('input', () => onChoose(made.selectedIndex));
  return made;
}

export function byId<Found extends Element = HTMLElement>(id: string): Found {
  const found = document.querySelector<Found>(`#${id}`);
  if (!found) throw new Error(`the console's page has no #${id}`);
  return found;
}

/** Does nothing if the text is unchanged, so that a selection in it survives and a screen reader does not repeat it. */
export function setText(target: Element, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

/** Shows `text`, or hides `target` if there is none. */
export function showText(target: HTMLElement, text: string | undefined): void {
  setText(target, text ?? '');
  target.hidden = !text;
}

const versions = new WeakMap<Element, string>();

/** Fills `target` anew only if `version` differs from the last one. */
export function refill(target: Element, version: unknown, children: () => Child[]): void {
  const key = JSON.stringify(version) ?? '';
  if (versions.get(target) === key) return;
  versions.set(target, key);
  fill(target, ...children());
}

/** Keeps one child for each item. Those that stay are not moved, so that they keep focus and scroll position. */
export class KeyedList<Item, Row extends HTMLElement = HTMLElement> {
  readonly rows = new Map<Item, Row>();
  readonly #parent: Element;
  readonly #create: (item: Item) => Row;

  constructor(parent: Element, create: (item: Item) => Row) {
    this.#parent = parent;
    this.#create = create;
  }

  show(items: readonly Item[]): void {
    const wanted = new Set(items);
    for (const [item, row] of this.rows) {
      if (wanted.has(item)) continue;
      row.remove();
      this.rows.delete(item);
    }
    let next = this.#parent.firstElementChild;
    for (const item of items) {
      const row = this.rows.get(item) ?? this.#create(item);
      this.rows.set(item, row);
      if (row === next) next = next.nextElementSibling;
      else this.#parent.insertBefore(row, next);
    }
  }
}
