import { messageOf } from '../../../shared/errors.js';
import type { RouteStatus } from '../../../shared/http/route-status.js';
import { operationOf } from '../model/api-form.js';
import { History } from '../model/history.js';
import { type Draft, draftOfSample, type PayloadFormat, parseDraft, visible } from '../model/payload.js';
import { usualFormat } from '../model/route-summary.js';
import type { CallKind, Entry } from '../model/traffic.js';
import { plural } from '../model/units.js';
import { button, byId, element, refill, setText, showText } from './dom.js';
import { OperationForm } from './operation-form.js';

const PLACEHOLDERS = {
  text: 'Text, with \\r \\n \\t \\0 \\xNN for other bytes',
  hex: 'Pairs of hex digits: 01 03 00 0A',
  json: '{ "one": "JSON value" }',
};
const HISTORY_LABEL_LENGTH = 60;

type Submit = (kind: CallKind, payload: Uint8Array, format: PayloadFormat) => Entry | undefined;

export class Composer {
  readonly #form = byId<HTMLFormElement>('composer');
  readonly #input = byId<HTMLTextAreaElement>('payload');
  readonly #formats = this.#form.elements.namedItem('format') as RadioNodeList;
  readonly #historySelect = byId<HTMLSelectElement>('history');
  readonly #request = byId<HTMLButtonElement>('request');
  readonly #send = byId<HTMLButtonElement>('send');
  readonly #operationForm = new OperationForm();
  readonly #submit: Submit;
  /** By route name: what the composer held when that route went out of view. */
  readonly #saved = new Map<string, { draft: Draft; history: History; inForm: boolean }>();
  #history = new History();
  #route: RouteStatus | undefined;
  /** The last call on an `api` route, until the draft changes. */
  #lastCall: Entry | undefined;
  #draftError: string | undefined;

  constructor(submit: Submit) {
    this.#submit = submit;
    this.#request.addEventListener('click', () => this.#call('request'));
    this.#send.addEventListener('click', () => this.#call('send'));
    this.#form.addEventListener('input', ({ target }) => {
      if (target instanceof HTMLInputElement && target.name === 'format') this.#syncFormAndJson();
      this.#check();
    });
    byId('operation-form').addEventListener('keydown', (event) => {
      if (event.key === 'Enter' && !event.isComposing && event.target instanceof HTMLInputElement) this.#onEnter(event);
    });
    this.#input.addEventListener('keydown', (event) => this.#onKey(event));
    this.#historySelect.addEventListener('change', () => {
      this.#load(this.#history.drafts[this.#historySelect.selectedIndex - 1]);
      this.#historySelect.selectedIndex = 0;
    });
    addEventListener('keydown', (event) => {
      const typing = event.target instanceof Element && event.target.matches('textarea, input:not([type=radio])');
      if (event.key !== '/' || typing || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.#focus();
      if (!this.#inForm) this.#input.select();
    });
  }

  render(route: RouteStatus, ready: boolean): void {
    const samples = Object.entries(route.samples ?? {});
    const before = this.#route;
    if (route.name !== before?.name || !route.api !== !before.api) this.#switchTo(route, samples[0]?.[1]);
    else {
      this.#route = route;
      if (this.#operationForm.show(route.name, route.api) || route.replies !== before.replies) this.#check();
    }
    this.#form.hidden = route.api?.operations.length === 0;
    this.#showError();
    this.#request.disabled = !ready;
    this.#send.disabled = !ready;
    byId('samples').hidden = !samples.length;
    refill(byId('samples'), samples, () => [
      element('span', 'label', 'Try'),
      ...samples.map(([label, sample]) =>
        button('chip', label, () => {
          this.#load(draftOfSample(sample));
          this.#focus();
        }),
      ),
    ]);
    const labels = this.#history.drafts.map(({ source }) => source.slice(0, HISTORY_LABEL_LENGTH) || '(empty)');
    this.#historySelect.disabled = !labels.length;
    refill(this.#historySelect, labels, () => ['History', ...labels].map((label) => element('option', '', label)));
  }

  get #inForm(): boolean {
    return this.#formats.value === 'form';
  }

  get #draft(): Draft {
    if (this.#inForm) return { format: 'json', source: this.#operationForm.json };
    return { format: this.#formats.value as PayloadFormat, source: this.#input.value };
  }

  #switchTo(route: RouteStatus, sample: string | undefined): void {
    const left = { draft: this.#draft, history: this.#history, inForm: this.#inForm };
    if (this.#route) this.#saved.set(this.#route.name, left);
    // A reload that adds or removes `api` makes the route's drafts useless.
    const saved = route.name === this.#route?.name ? undefined : this.#saved.get(route.name);
    this.#route = route;
    this.#history = saved?.history ?? new History();
    this.#operationForm.show(route.name, route.api);
    byId('format-form').hidden = !route.api;
    for (const id of ['format-text', 'format-hex']) byId(id).hidden = route.api !== undefined;
    this.#formats.value = route.api && (saved?.inForm ?? true) ? 'form' : 'json';
    if (this.#inForm) this.#check();
    else this.#load(saved?.draft ?? (sample ? draftOfSample(sample) : { format: usualFormat(route), source: '' }));
  }

  #focus(): void {
    if (this.#inForm) this.#operationForm.focus();
    else this.#input.focus();
  }

  /** The form and the JSON are two views of one draft. JSON that no form can hold leaves the form as it was. */
  #syncFormAndJson(): void {
    if (this.#inForm) this.#operationForm.load(this.#input.value);
    else if (this.#route?.api) this.#input.value = this.#operationForm.json;
  }

  #load(draft: Draft | undefined): void {
    if (!draft) return;
    if (!this.#inForm || !this.#operationForm.load(draft.source)) {
      this.#formats.value = this.#route?.api ? 'json' : draft.format;
      this.#input.value = draft.source;
    }
    this.#check();
  }

  /** An error is shown only with `showError`, since a draft is often wrong while it is being typed. */
  #check(showError = false): Uint8Array | undefined {
    const draft = this.#draft;
    let payload: Uint8Array | undefined;
    this.#draftError = undefined;
    this.#lastCall = undefined;
    try {
      payload = parseDraft(draft);
    } catch (error) {
      if (showError) this.#draftError = messageOf(error);
    }
    this.#input.placeholder = PLACEHOLDERS[draft.format];
    this.#input.hidden = this.#inForm;
    byId('operation-form').hidden = !this.#inForm;
    this.#showError();
    const { api, replies } = this.#route ?? {};
    setText(byId('payload-size'), payload && !api ? plural(payload.length, 'byte') : '');
    const operation = api && operationOf(api, draft.source);
    const oneWay = replies === 'none' || (operation !== undefined && !operation.reply);
    this.#request.hidden = oneWay;
    this.#send.classList.toggle('primary', oneWay);
    return payload;
  }

  /** The bridge's refusal names a field, so it belongs beside the fields. */
  #showError(): void {
    const failure = this.#lastCall?.failure;
    const errorText = failure?.code === 'BAD_PAYLOAD' ? visible(failure.message) : this.#draftError;
    this.#input.ariaInvalid = String(errorText !== undefined);
    showText(byId('payload-fault'), errorText);
  }

  #call(kind: CallKind): void {
    const payload = this.#check(true);
    if (!payload || this.#send.disabled) return;
    const draft = this.#draft;
    this.#history.add(draft);
    const entry = this.#submit(kind, payload, draft.format);
    if (this.#route?.api) this.#lastCall = entry;
  }

  #onEnter(event: KeyboardEvent): void {
    event.preventDefault();
    this.#call(event.altKey || this.#request.hidden ? 'send' : 'request');
  }

  #onKey(event: KeyboardEvent): void {
    if (event.isComposing || event.shiftKey) return;
    const { value, selectionStart, selectionEnd } = this.#input;
    let recalled: Draft | undefined;
    if (event.key === 'Enter') {
      this.#onEnter(event);
    } else if (event.key === 'ArrowUp' && !value.slice(0, selectionStart).includes('\n')) {
      recalled = this.#history.older(this.#draft);
    } else if (event.key === 'ArrowDown' && !value.slice(selectionEnd).includes('\n')) {
      recalled = this.#history.newer();
    }
    if (recalled) event.preventDefault();
    this.#load(recalled);
  }
}
