import type { ApiDescription } from '../../../shared/http/api-description.js';
import { ApiForm } from '../model/api-form.js';
import { visible } from '../model/payload.js';
import { byId, element, fill, showText } from './dom.js';
import { recordView } from './field-view.js';

/** The composer's form on an `api` route: a choice of operation, and that operation's inputs. */
export class OperationForm {
  readonly #operations = byId('operations');
  readonly #fields = byId('operation-fields');
  /** By route. */
  readonly #forms = new Map<string, ApiForm>();
  #form: ApiForm | undefined;
  #api: ApiDescription | undefined;

  get json(): string {
    return this.#form?.json ?? '';
  }

  /** Returns whether that changed the form. The routes are fetched each second, which must not disturb the typing. */
  show(routeName: string, api: ApiDescription | undefined): boolean {
    if (api === this.#api) return false;
    this.#api = api;
    let form = api && this.#forms.get(routeName);
    if (api && JSON.stringify(form?.api) !== JSON.stringify(api)) {
      const entered = form?.json ?? '';
      form = new ApiForm(api);
      form.load(entered);
      this.#forms.set(routeName, form);
    }
    if (form === this.#form) return false;
    this.#form = form;
    this.#draw();
    return true;
  }

  /** Returns false where no form can hold this JSON. */
  load(json: string): boolean {
    if (json === this.json) return true;
    if (!this.#form?.load(json)) return false;
    this.#draw();
    return true;
  }

  focus(): void {
    this.#operations.querySelector<HTMLElement>(':checked')?.focus();
  }

  #draw(): void {
    const form = this.#form;
    const choices = form?.api.operations.map((operation) => {
      const checked = operation === form.operation;
      const radio = Object.assign(element('input', ''), { type: 'radio', name: 'operation', checked });
      radio.addEventListener('input', () => {
        form.operation = operation;
        this.#drawFields();
      });
      return element('label', '', radio, visible(operation.name));
    });
    fill(this.#operations, ...(choices ?? []));
    this.#drawFields();
  }

  #drawFields(): void {
    const { operation, record } = this.#form ?? {};
    const notes = [
      operation?.description,
      record?.variants.length === 1 && !record.variants[0]?.length && !operation?.description && 'It has no fields.',
      !record && 'It has too many fields for a form, so write it as JSON.',
      !operation?.reply && 'It has no reply.',
    ];
    showText(byId('operation-note'), notes.filter(Boolean).join(' '));
    fill(this.#fields, record && recordView(record, ''));
  }
}
