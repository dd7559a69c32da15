import { spacedHex } from '../../../shared/sensitive.js';
import { indentJson, isJsonStructure, readable, utf8, visible } from '../model/payload.js';
import type { MarkedFrame } from '../model/rebuilt-frame.js';
import { plural } from '../model/units.js';
import { copyButton } from './copy-button.js';
import { type Child, element } from './dom.js';
import { hexView } from './hex-view.js';

const MAX_TEXT_BYTES = 8192;

function textView(payload: Uint8Array): HTMLElement | undefined {
  const text = readable(payload, MAX_TEXT_BYTES);
  if (!text) return undefined;
  const shown = isJsonStructure(text)
    ? indentJson(text).split('\n').map(visible)
    : text.split(/(?<=\n|\r(?!\n))/).map(visible);
  return element('pre', 'text', shown.join('\n'), payload.length > MAX_TEXT_BYTES && '…');
}

export function frameSection(title: string, details: Child[], content: Child[]): HTMLElement {
  const header = element('header', '', element('h3', '', title), ...details);
  return element('section', 'frame', header, element('div', 'panel', ...content));
}

/** One payload as text, where it reads as text, and its frame in hex. */
export function frameView(title: string, payload: Uint8Array, frame: MarkedFrame, perRow: number): HTMLElement {
  const text = textView(payload);
  const framingBytes = frame.marks?.reduce((count, marked) => count + marked, 0);
  const details = [
    element('span', 'muted', plural(frame.bytes.length, 'byte')),
    !!framingBytes && element('mark', '', `${framingBytes} framing`),
    copyButton('quiet', 'Copy payload', () => (text && utf8(payload)) ?? spacedHex(payload)),
  ];
  const bytes = frame.bytes.length ? hexView(frame, perRow) : element('pre', 'text muted', '(empty)');
  return frameSection(title, details, [text, bytes]);
}
