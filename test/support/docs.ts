import { readFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { connect } from '../../client/node.js';
import { Log } from './backends.js';

/** The fenced blocks in `language` of a page such as `docs/reference/sdk.md`, each as `{ heading, code }`. */
export function codeBlocks(page, language) {
  const text = readFileSync(new URL(`../../${page}`, import.meta.url), 'utf8');
  let heading = '';
  const blocks = [];
  for (const [, title, tag, code] of text.matchAll(/^#+ ([^\n]*)$|^```(\w*)\n(.*?)^```$/gms)) {
    if (title) heading = title;
    else if (tag === language) blocks.push({ heading, code });
  }
  return blocks;
}

/** The first such block under a heading. */
export function codeBlock(page, language, heading) {
  const block = codeBlocks(page, language).find((candidate) => candidate.heading === heading);
  if (!block) throw new Error(`${page} has no ${language} block under "${heading}"`);
  return block.code;
}

const AsyncFunction = (async () => {}).constructor;

/** Runs a block against the bridge at `ws`, with `connect` and `imports` in place of its imports. Returns a log of its output. */
export async function runExample(code, ws, imports = {}) {
  const printed = new Log();
  const scope = {
    console: {
      log: (...values) => printed.add(values.length === 1 ? values[0] : values.join(' ')),
      error: console.error,
    },
    async connect(...given) {
      const connection = await connect(...given);
      onTestFinished(() => void connection.close());
      return connection;
    },
    ...imports,
  };
  const body = code.replace(/^import .*$/gm, '').replace(/ws:\/\/(localhost|127\.0\.0\.1):8080/g, ws);
  await new AsyncFunction(...Object.keys(scope), body)(...Object.values(scope));
  return printed;
}
