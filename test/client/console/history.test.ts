import { expect, test } from 'vitest';
import { History, MAX_DRAFTS } from '../../../client/console/model/history.js';

const text = (source) => ({ format: 'text', source });

test('walking back and forth ends at the unsent draft', () => {
  const history = new History();
  for (const source of ['a', 'b', 'a']) history.add(text(source));
  const steps = [history.older(text('unsent')), history.older(text('a')), history.older(text('b'))];
  steps.push(history.newer(), history.newer(), history.newer());
  expect(steps.map((draft) => draft?.source)).toEqual(['a', 'b', undefined, 'a', 'unsent', undefined]);
});

test('it is bounded', () => {
  const history = new History();
  for (let count = 0; count < 200; count++) history.add(text(String(count)));
  expect(history.drafts).toHaveLength(MAX_DRAFTS);
  expect(history.older(text('199'))).toEqual(text('198'));
});
