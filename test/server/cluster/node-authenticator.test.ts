import { expect, onTestFinished, test, vi } from 'vitest';
import { NodeAuthenticator } from '../../../server/cluster/node-authenticator.js';

const caller = new NodeAuthenticator('secret', 'a');

test('a claim works once, on the bridge that it names, and each side proves itself', () => {
  const callee = new NodeAuthenticator('secret', 'b');
  const { claim, isAnswer } = caller.challenge('b');
  expect(new NodeAuthenticator('secret', 'c').answer(claim)).toBeUndefined();
  expect(new NodeAuthenticator('other', 'b').answer(claim)).toBeUndefined();
  expect(isAnswer(callee.answer(claim))).toBe(true);
  for (const again of [claim, `${claim}.x`, `0${claim}`, '', '.']) expect(callee.answer(again)).toBeUndefined();
  const another = callee.answer(caller.challenge('b').claim);
  for (const wrong of [undefined, claim.split('.')[1], another]) expect(isAnswer(wrong)).toBe(false);
});

test('a claim from a clock that is ahead is never taken twice, however long one waits', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const callee = new NodeAuthenticator('secret', 'b');
  const { claim } = caller.challenge('b');
  const madeAt = Date.now();
  const takenAt = [-61, -59, 0, 59, 61, 200].filter((seconds) => {
    vi.setSystemTime(madeAt + seconds * 1000);
    return callee.answer(claim);
  });
  expect(takenAt).toEqual([-59]);
});
