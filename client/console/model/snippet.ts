// "Copy as code": a whole program that repeats an entry with the SDK.

import { isJson } from '../../../shared/objects.js';
import { spacedHex } from '../../../shared/sensitive.js';
import { jsonTokens, utf8 } from './payload.js';
import type { Entry } from './traffic.js';

type CodecName = 'bytes' | 'text' | 'json';

const MAX_INLINE_CHARACTERS = 32;

function quoted(text: string): string {
  const inner = JSON.stringify(text).slice(1, -1);
  return `'${inner.replace(/\\.|'/g, (found) => ({ '\\"': '"', "'": "\\'" })[found] ?? found)}'`;
}

/** Whether the JSON, read as JavaScript and sent by the json codec, gives these same bytes. */
function survivesAsLiteral(json: string): boolean {
  return JSON.stringify(JSON.parse(json)) === json && !json.includes('"__proto__"');
}

/** Valid JSON as a person would write it in JavaScript. */
function asJavaScript(json: string): string {
  const spaced: Readonly<Record<string, string>> = { '{': '{ ', '}': ' }', ',': ', ', ':': ': ' };
  const tokens = jsonTokens(json).map((token, at, all) => {
    if (!token.startsWith('"')) return spaced[token] ?? token;
    const text: string = JSON.parse(token);
    if (all[at + 1] !== ':') return quoted(text);
    // Any other spelling would set the prototype.
    if (text === '__proto__') return `[${quoted(text)}]`;
    return /^[a-z_$][\w$]*$/i.test(text) ? text : quoted(text);
  });
  return tokens.join('');
}

/** The handiest codec that can send this payload and read what came back. */
function codecFor({ sent, frames, route }: Entry): CodecName {
  if (route.api) return 'json';
  const texts = [...(sent ? [sent.payload] : []), ...frames].map(utf8);
  if (!texts.every((text) => text !== undefined)) return 'bytes';
  if (sent ? sent.format === 'hex' : !route.text) return 'bytes';
  return sent?.format === 'json' && texts.every(isJson) && survivesAsLiteral(texts[0] ?? '') ? 'json' : 'text';
}

function literal({ payload, format }: NonNullable<Entry['sent']>, codec: CodecName): string {
  const text = format === 'hex' ? undefined : utf8(payload);
  if (text !== undefined) return codec === 'json' ? text : quoted(text);
  return `new Uint8Array([${spacedHex(payload).toLowerCase().replace(/\w+/g, '0x$&').replaceAll(' ', ', ')}])`;
}

function statements(entry: Entry, codec: CodecName): string[] {
  if (!entry.sent) return ["route.on('message', (message) => console.log(message));"];
  const { api } = entry.route;
  const value = api ? asJavaScript(utf8(entry.sent.payload) ?? '') : literal(entry.sent, codec);
  const hasOwnLine = api !== undefined && value.length > MAX_INLINE_CHARACTERS;
  const payload = hasOwnLine ? 'call' : value;
  let call = `console.log(await route.request(${payload}));`;
  if (entry.kind === 'send') call = `await route.send(${payload});`;
  if (entry.frameCount > 1) call = `for await (const frame of route.stream(${payload})) console.log(frame);`;
  return [...(hasOwnLine ? [`const call = ${value};`] : []), call, 'await route.close();'];
}

/** A token is never copied: a placeholder stands for it. */
export function snippetOf(url: string, entry: Entry, needsToken: boolean): string {
  const codec = codecFor(entry);
  const options = [codec !== 'bytes' && `codec: '${codec}'`, needsToken && "token: 'YOUR_TOKEN'"].filter(Boolean);
  return [
    "import { connect } from 'framegate/client';",
    '',
    `const url = ${quoted(url)};`,
    `const route = await connect(url${options.length ? `, { ${options.join(', ')} }` : ''});`,
    ...statements(entry, codec),
    '',
  ].join('\n');
}
