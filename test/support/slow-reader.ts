import { onTestFinished } from 'vitest';
import { Log, rawBackend } from './backends.js';

const TICK_MS = 20;

/** A backend that reads CRLF lines at `bytesPerSecond`, and answers each with what `answer` returns, if anything. */
export async function slowReader(bytesPerSecond, answer = (text) => text.startsWith('STATUS') && `re ${text}`) {
  const lines = new Log();
  const backend = await rawBackend(
    (socket) => {
      let rest = '';
      const timer = setInterval(() => {
        const size = Math.min((bytesPerSecond * TICK_MS) / 1000, socket.readableLength);
        const parts = (rest + (socket.read(size)?.toString('latin1') ?? '')).split('\r\n');
        rest = parts.pop();
        for (const text of parts) {
          lines.add(text.slice(0, 20).trimEnd());
          const reply = answer(text);
          if (reply) socket.write(`${reply}\r\n`);
        }
        if (!size) socket.read();
      }, TICK_MS);
      onTestFinished(() => clearInterval(timer));
    },
    { pauseOnConnect: true },
  );
  return Object.assign(backend, { lines });
}
