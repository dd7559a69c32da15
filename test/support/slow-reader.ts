import { onTestFinished } from 'vitest';
import { createFraming } from '../../shared/framing/index.js';
import { Log, rawBackend } from './backends.js';

const TICK_MS = 20;
const crlf = createFraming('crlf', { maxFrameSize: 64 * 1024 * 1024 });

/** A backend that reads CRLF lines at `bytesPerSecond`, and answers each with what `answer` returns, if anything. */
export async function slowReader(bytesPerSecond, answer = (text) => text.startsWith('STATUS') && `re ${text}`) {
  const lines = new Log();
  const backend = await rawBackend(
    (socket) => {
      const decoder = crlf.decoder((payload) => {
        const text = Buffer.from(payload).toString('latin1');
        lines.add(text.slice(0, 20).trimEnd());
        const reply = answer(text);
        if (reply) socket.write(`${reply}\r\n`);
      });
      const timer = setInterval(() => {
        const size = Math.min((bytesPerSecond * TICK_MS) / 1000, socket.readableLength);
        if (size) decoder.push(socket.read(size));
        else socket.read();
      }, TICK_MS);
      onTestFinished(() => clearInterval(timer));
    },
    { pauseOnConnect: true },
  );
  return Object.assign(backend, { lines });
}
