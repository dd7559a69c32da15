import { framedBackend } from './backends.js';

/**
 * A device behind a serial server, in lines that end with CRLF. `say` goes to whichever socket is open at the time, and
 * is lost if none is. `onLine(text, say)` answers `re TEXT` by default, and `lines` logs what the device has read.
 */
export async function serialLine(onLine = (text, say) => say(`re ${text}`)) {
  let current = null;

  const write = (bytes) => current?.writable && current.write(bytes);
  const say = (...texts) => write(texts.map((text) => `${text}\r\n`).join(''));
  const onSocket = (socket) => {
    current = socket;
  };
  const backend = await framedBackend((text) => onLine(text, say), { onSocket });
  return Object.assign(backend, { lines: backend.frames, say, write });
}
