// The order of a SIGHUP and the terminal's end. The interop tests close a real terminal.
import { expect, onTestFinished, test, vi } from 'vitest';
import { watchHangup } from '../../../server/cli/hangup.js';

test.each([
  [['signal', 60_000], ['reload']],
  [['close', 'signal'], ['hangup']],
  [['close', 500, 'signal'], ['hangup']],
  [
    ['signal', 500, 'close', 500],
    ['reload', 'hangup'],
  ],
  [['signal', 60_000, 'close', 60_000], ['reload']],
  [['close', 60_000, 'signal'], ['reload']],
])('%j leads to %j', (steps, expected) => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const on = vi.spyOn(process, 'on').mockReturnThis();
  const seen = [];
  let isOpen = true;
  watchHangup(
    () => seen.push('hangup'),
    () => seen.push('reload'),
    () => isOpen,
  );
  const [, signal] = on.mock.calls.find(([name]) => name === 'SIGHUP');
  for (const step of steps) {
    if (step === 'signal') signal();
    else if (step === 'close') isOpen = false;
    else vi.advanceTimersByTime(step);
  }
  expect(seen).toEqual(expected);
});
