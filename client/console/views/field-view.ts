// The inputs of a form. Each writes to its field as it is changed.
import { memberPath } from '../model/api-message.js';
import { hintOf } from '../model/field-hint.js';
import {
  type ArrayField,
  type BooleanField,
  blankField,
  type Field,
  type MemberField,
  type RecordField,
  type ScalarField,
} from '../model/form-fields.js';
import { visible } from '../model/payload.js';
import { button, type Child, element, fill, select } from './dom.js';

let idsMade = 0;

function checkbox(checked: boolean, onChange: (checked: boolean) => void): HTMLInputElement {
  const box = Object.assign(element('input', ''), { type: 'checkbox', checked });
  box.addEventListener('input', () => onChange(box.checked));
  return box;
}

function inputMode(shape: ScalarField['shape']): string {
  // A phone's number pad has no minus sign.
  if (shape.kind === 'number' && shape.min !== undefined && shape.min >= 0) return 'decimal';
  return shape.kind === 'string' && shape.format === 'digits' ? 'numeric' : 'text';
}

/** The input, and for a text box a hint that says what it takes. */
function inputOf(field: ScalarField | BooleanField): [HTMLElement, HTMLElement?] {
  if (field.kind === 'boolean') return [checkbox(field.checked, (checked) => Object.assign(field, { checked }))];
  const { shape } = field;
  if (shape.kind === 'enum') {
    const choose = (at: number): unknown => Object.assign(field, { text: shape.names[at - 1] ?? '' });
    return [select(['Choose…', ...shape.names.map(visible)], shape.names.indexOf(field.text) + 1, choose)];
  }
  // Not `type=number`, which drops characters that it does not accept, and so turns 1,5 into 15.
  const input = Object.assign(element('input', 'mono'), {
    value: field.text,
    inputMode: inputMode(shape),
    autocapitalize: 'off',
    autocomplete: 'off',
    spellcheck: false,
  });
  input.addEventListener('input', () => Object.assign(field, { text: input.value }));
  const hint = Object.assign(element('span', 'label', hintOf(shape)), { id: `f${idsMade++}` });
  input.setAttribute('aria-describedby', hint.id);
  return [input, hint];
}

/** `path` is the field's full name for a screen reader. The bridge's errors use the same name. */
function row(name: string, path: string, field: Field, before?: Child, after?: Child): HTMLElement {
  if (field.kind === 'record' || field.kind === 'array') {
    const heading = element('div', 'field-name', before, element('span', '', name), after);
    const body = field.kind === 'record' ? recordView(field, path) : arrayView(field, path);
    return Object.assign(element('div', 'field-group', heading, body), { role: 'group', ariaLabel: path });
  }
  const [input, hint] = inputOf(field);
  Object.assign(input, { id: `f${idsMade++}`, ariaLabel: path });
  const label = Object.assign(element('label', '', name), { htmlFor: input.id });
  return element(
    'div',
    'field',
    element('div', 'field-name', before, label),
    element('div', 'field-input', input, hint, after),
  );
}

function memberRow(entry: MemberField, parent: string): HTMLElement {
  const name = visible(entry.member.name);
  const path = memberPath(parent, name);
  if (!entry.member.optional) return row(name, path, entry.field);
  const include = checkbox(entry.included, (included) => Object.assign(entry, { included }));
  Object.assign(include, { className: 'include', ariaLabel: `Include ${path}`, title: 'Optional: tick to include it' });
  const made = row(name, path, entry.field, include);
  made.addEventListener('input', ({ target }) => {
    if (target === include) return;
    include.checked = true;
    entry.included = true;
  });
  return made;
}

function arrayView({ shape, items }: ArrayField, path: string): HTMLElement {
  const view = element('div', 'fields');
  const isFixed = shape.length !== undefined;
  const edit = (change: () => void): void => {
    change();
    draw();
    view.dispatchEvent(new Event('input', { bubbles: true }));
  };
  const add = button('quiet add', 'Add item', () => {
    edit(() => items.push(blankField(shape.item)));
    (add.previousElementSibling?.querySelector<HTMLElement>('input, select') ?? add).focus();
  });
  add.ariaLabel = `Add item to ${path}`;
  const remover = (at: number): HTMLElement => {
    const remove = button('quiet', 'Remove', () => {
      edit(() => items.splice(at, 1));
      add.focus();
    });
    return Object.assign(remove, { ariaLabel: `Remove ${path}[${at}]` });
  };
  function draw(): void {
    const rows = items.map((item, at) => row(`[${at}]`, `${path}[${at}]`, item, undefined, !isFixed && remover(at)));
    fill(view, ...rows, !isFixed && add);
  }
  draw();
  return view;
}

export function recordView(record: RecordField, path: string): HTMLElement {
  const view = element('div', 'fields');
  const rows = (): HTMLElement[] => (record.variants[record.chosen] ?? []).map((entry) => memberRow(entry, path));
  if (record.variants.length > 1) {
    const labels = record.variants.map(
      (members, at) => `${at + 1}: ${members.map(({ member }) => visible(member.name)).join(', ') || 'no fields'}`,
    );
    const variant = select(labels, record.chosen, (chosen) => {
      record.chosen = chosen;
      // The select stays in place, and so keeps the focus.
      while (view.children.length > 1) view.lastElementChild?.remove();
      view.append(...rows());
    });
    variant.ariaLabel = path ? `Variant of ${path}` : 'Variant';
    view.append(element('div', 'field', element('span', 'label', 'Variant'), element('div', 'field-input', variant)));
  }
  view.append(...rows());
  return view;
}
