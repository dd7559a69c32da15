import { messageOf } from '../../../shared/errors.js';
import type { RouteStatus } from '../../../shared/http/route-status.js';
import { History } from '../model/history.js';
import { type Draft, draftOfSample, type PayloadFormat, parseDraft } from '../model/payload.js';
import { usualFormat } from '../model/route-summary.js';
import type { CallKind } from '../model/traffic.js';
import { plural } from '../model/units.js';
import { button, byId, element, refill, setText, showText } from './dom.js';

const PLACEHOLDERS = {
  text: 'Text, with \\r \\n \\t \\0 \\xNN for other bytes',
  hex: 'Pairs of hex digits: 01 03 00 0A',
  json: '{ "one": "JSON value" }',
};
const HISTORY_LABEL_LENGTH = 60;

type Submit = (kind: CallKind, payload: Uint8Array, format: PayloadFormat) => void;

export class Composer {
  readonly #form = byId<HTMLFormElement>('composer');
  readonly #input = byId<HTMLTextAreaElement>('payload');
  readonly #formats = this.#form.elements.namedItem('format') as RadioNodeList;
  readonly #recall = byId<HTMLSelectElement>('history');
  readonly #request = byId<HTMLButtonElement>('request');
  readonly #send = byId<HTMLButtonElement>('send');
  readonly #submit: Submit;
  /** What each route had when it went out of view. */
  readonly #parked = new Map<string, { draft: Draft; history: History }>();
  #history = new History();
  #routeName: string | undefined;

  constructor(submit: Submit) {
    this.#submit = submit;
    this.#request.addEventListener('click', () => this.#call('request'));
    this.#send.addEventListener('click', () => this.#call('send'));
    this.#form.addEventListener('input', () => this.#check());
    this.#input.addEventListener('keydown', (event) => this.#onKey(event));
    this.#recall.addEventListener('change', () => {
      this.#load(this.#history.drafts[this.#recall.selectedIndex - 1]);
      this.#recall.selectedIndex = 0;
    });
    addEventListener('keydown', (event) => {
      const typing = event.target instanceof Element && event.target.matches('textarea, input:not([type=radio])');
      if (event.key !== '/' || typing || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.#input.focus();
      this.#input.select();
    });
  }

  render(route: RouteStatus, ready: boolean): void {
    const samples = Object.entries(route.samples ?? {});
    if (route.name !== this.#routeName) this.#switchTo(route, samples[0]?.[1]);
    const oneWay = route.replies === 'none';
    this.#request.hidden = oneWay;
    this.#send.classList.toggle('primary', oneWay);
    this.#request.disabled = !ready;
    this.#send.disabled = !ready;
    byId('samples').hidden = !samples.length;
    refill(byId('samples'), samples, () => [
      element('span', 'label', 'Try'),
      ...samples.map(([label, sample]) =>
        button('chip', label, () => {
          this.#load(draftOfSample(sample));
          this.#input.focus();
        }),
      ),
    ]);
    const labels = this.#history.drafts.map(({ source }) => source.slice(0, HISTORY_LABEL_LENGTH) || '(empty)');
    this.#recall.disabled = !labels.length;
    refill(this.#recall, labels, () => ['History', ...labels].map((label) => element('option', '', label)));
  }

  get #draft(): Draft {
    return { format: this.#formats.value as PayloadFormat, source: this.#input.value };
  }

  #switchTo(route: RouteStatus, sample: string | undefined): void {
    if (this.#routeName) this.#parked.set(this.#routeName, { draft: this.#draft, history: this.#history });
    this.#routeName = route.name;
    const parked = this.#parked.get(route.name);
    this.#history = parked?.history ?? new History();
    this.#load(parked?.draft ?? (sample ? draftOfSample(sample) : { format: usualFormat(route), source: '' }));
  }

  #load(draft: Draft | undefined): void {
    if (!draft) return;
    this.#formats.value = draft.format;
    this.#input.value = draft.source;
    this.#check();
  }

  /** An error is shown only with `showError`, since a draft is often wrong while it is being typed. */
  #check(showError = false): Uint8Array | undefined {
    const draft = this.#draft;
    let payload: Uint8Array | undefined;
    let errorText: string | undefined;
    try {
      payload = parseDraft(draft);
    } catch (error) {
      if (showError) errorText = messageOf(error);
    }
    this.#input.placeholder = PLACEHOLDERS[draft.format];
    this.#input.ariaInvalid = String(errorText !== undefined);
    showText(byId('payload-fault'), errorText);
    setText(byId('payload-size'), payload ? plural(payload.length, 'byte') : '');
    return payload;
  }

  #call(kind: CallKind): void {
    const payload = this.#check(true);
    if (!payload || this.#send.disabled) return;
    const draft = this.#draft;
    this.#history.add(draft);
    this.#submit(kind, payload, draft.format);
  }

  #onKey(event: KeyboardEvent): void {
    if (event.isComposing || event.shiftKey) return;
    const { value, selectionStart, selectionEnd } = this.#input;
    let recalled: Draft | undefined;
    if (event.key === 'Enter') {
      event.preventDefault();
      this.#call(event.altKey || this.#request.hidden ? 'send' : 'request');
    } else if (event.key === 'ArrowUp' && !value.slice(0, selectionStart).includes('\n')) {
      recalled = this.#history.older(this.#draft);
    } else if (event.key === 'ArrowDown' && !value.slice(selectionEnd).includes('\n')) {
      recalled = this.#history.newer();
    }
    if (recalled) event.preventDefault();
    this.#load(recalled);
  }
}
