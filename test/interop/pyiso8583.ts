// pyiso8583, whose messages are strings by bit number, with the type under `t`.
import { createInterface } from 'node:readline';
import { Log } from '../support/backends.js';
import { installFromPypi } from './installed.js';
import { runPython, scriptPath } from './python.js';
import { startProcess } from './servers.js';

const python = await installFromPypi('pyiso8583==4.0.1');

/** By dialect: its table as `spec`, and `cases`, each with `fields` and `bytes`. */
export const sampleMessages = () => runPython('iso_messages', null, python);

/** The layout's field for an entry of pyiso8583's table. */
export function fieldFor({ data_enc, len_enc, len_type, len_count, max_len, right_pad }) {
  const length = { b: { type: `u${8 * len_type}` }, bcd: { type: 'bcd', size: len_type } }[len_enc];
  const extent = len_type ? { prefix: length ?? { type: 'number', size: len_type } } : { size: max_len };
  if (len_count === 'nibbles') return { type: 'digits', ...extent, ...(right_pad && { pad: 'right' }) };
  return { type: data_enc === 'b' ? 'bytes' : 'text', ...extent };
}

/** A message of one type, with `fields` by bit number. */
export const messageLayout = (spec, type, fields) => [
  { const: spec.t.data_enc === 'b' ? `hex:${type}` : type },
  { type: 'bitmap', fields, ...(spec.p.data_enc !== 'b' && { encoding: 'hex' }) },
];

/**
 * A host that says only what the test tells it to. `messages` logs what it has read. `send(...messages)` writes them
 * together. `queue(message)` holds one back for `write(count)`, which writes so many bytes, or else all.
 */
export async function startHost(dialect) {
  const child = await startProcess(python, [scriptPath('iso_host'), dialect]);
  const lines = new Log();
  createInterface({ input: child.stdout }).on('line', (line) => lines.add(JSON.parse(line)));
  const { port, spec } = await lines.next();
  const messages = new Log();
  lines.on('add', () => messages.add(lines.items.at(-1)));
  const tell = (command = null) => void child.stdin.write(`${JSON.stringify(command)}\n`);
  const send = (...given) => {
    for (const command of [...given, null]) tell(command);
  };
  return { address: `127.0.0.1:${port}`, spec, messages, send, queue: tell, write: tell };
}
