import { Log, rawBackend } from './backends.js';

/**
 * A device behind a serial server, in lines that end with CRLF. `say` goes to whichever socket is open at the time, and
 * is lost if none is. `onLine(text, say)` answers `re TEXT` by default, and `lines` logs what the device has read.
 */
export async function serialLine(onLine = (text, say) => say(`re ${text}`)) {
  let current = null;
  const lines = new Log();
  const write = (bytes) => current?.writable && current.write(bytes);
  const say = (...texts) => write(texts.map((text) => `${text}\r\n`).join(''));
  const backend = await rawBackend((socket) => {
    let rest = '';
    current = socket;
    socket.setEncoding('latin1').on('data', (chunk) => {
      const parts = (rest + chunk).split('\r\n');
      rest = parts.pop();
      for (const text of parts) {
        lines.add(text);
        onLine(text, say);
      }
    });
  });
  return Object.assign(backend, { lines, say, write });
}
