// The JSON of an `api` route as named values: in full for the inspector, and in a line for the timeline.
import { type ApiMessage, namedValues, readMessage, shortText } from '../model/api-message.js';
import { preview, utf8 } from '../model/payload.js';
import { copyButton } from './copy-button.js';
import { type Child, element } from './dom.js';
import { frameSection } from './frame-view.js';

const MAX_ROWS = 200;
const MAX_IN_LINE = 12;

function errorName({ error }: ApiMessage): Child[] {
  return error === undefined ? [] : [element('span', 'badge', 'error'), element('strong', '', shortText(error))];
}

export function valuesLine(message: ApiMessage): Child[] {
  const { values, hasMore } = namedValues(message, MAX_IN_LINE);
  const error = errorName(message);
  const parts = [
    message.subject !== undefined && element('span', 'subject', shortText(message.subject)),
    error.length > 0 && element('span', '', ...error),
    ...values.map(({ name, text }) => element('span', '', element('span', 'name', `${name}: `), text)),
    hasMore && '…',
  ].filter(Boolean);
  return parts.length ? parts.flatMap((part, at) => (at ? ['  ', part] : [part])) : ['(no fields)'];
}

function table(message: ApiMessage): Child[] {
  const { values, hasMore } = namedValues(message, MAX_ROWS);
  const rows = values.map(({ name, text, kind }) =>
    element('div', '', element('dt', '', name), element('dd', kind, text)),
  );
  const error = errorName(message);
  return [
    error.length > 0 && element('p', 'error-name', ...error),
    rows.length > 0 ? element('dl', 'values', ...rows) : !error.length && element('p', 'text muted', '(no fields)'),
    hasMore && element('p', 'text muted', `… only the first ${MAX_ROWS} values are shown`),
  ];
}

export function valuesView(title: string, direction: 'send' | 'receive', payload: Uint8Array): HTMLElement {
  const message = readMessage(payload, direction);
  const details = [
    message?.subject !== undefined && element('span', 'mono subject', shortText(message.subject)),
    copyButton('quiet', 'Copy JSON', () => utf8(payload) ?? ''),
  ];
  return frameSection(title, details, message ? table(message) : [element('pre', 'text', preview(payload, false))]);
}
