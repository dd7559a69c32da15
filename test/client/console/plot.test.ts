import { expect, test } from 'vitest';
import { MAX_PLOT_FIELDS } from '../../../client/console/model/plot-fields.js';
import { plotPaths } from '../../../client/console/model/plot-paths.js';
import { MAX_POINTS, POINT_MS, SeriesSet } from '../../../client/console/model/plot-series.js';
import { array, BOOLEAN, DECIMAL, NUMBER, oneOfNames, operation, record, TEXT } from './shapes.js';

const apiOf = (...variants) => ({ operations: [], events: [{ name: 'e', shape: record(...variants) }] });

/** The series of field `v`, after these messages a second apart. */
function seriesAfter(api, messages, step = 1000) {
  const set = new SeriesSet();
  for (const [at, { error, ...fields }] of messages.entries()) set.add(api, { subject: 'e', error, fields }, at * step);
  return Object.assign(set.get({ event: 'e', path: 'v' }) ?? {}, { set });
}
const values = (...list) => list.map((v) => ({ v }));
const pathsOf = (...list) => plotPaths(seriesAfter(apiOf({ v: NUMBER }), values(...list)).points);

test('the numeric fields of events and of polled operations are offered, enums last', () => {
  const inner = record({ n: NUMBER, on: BOOLEAN });
  const api = {
    ...apiOf({ mode: oneOfNames('a'), t: TEXT, inner, pair: array(NUMBER, 2), list: array(NUMBER) }, { inner }),
    operations: [
      operation('polled', { polled: true, reply: record({ total: DECIMAL }) }),
      operation('asked', { reply: record({ n: NUMBER }) }),
    ],
  };
  const { set } = seriesAfter(api, [{ list: [1, 2] }]);
  expect(set.choices(api).map(({ event, path }) => `${event} ${path}`)).toEqual([
    'e inner.n',
    'e pair[0]',
    'e pair[1]',
    'e list[0]',
    'e list[1]',
    'polled total',
    'e mode',
  ]);
});

test('values fill the box, by time and by size', () => {
  expect(pathsOf(-10, 30, 0)).toMatchObject({
    low: -10,
    high: 30,
    span: 2000,
    line: 'M0.00 100.00L50.00 0.00L100.00 75.00h0',
    tip: 'M100.00 75.00h0',
  });
});

test('no point, one point, a constant and the largest doubles can all be drawn', () => {
  expect(plotPaths([])).toBeUndefined();
  expect(pathsOf(5).line).toBe('M100.00 50.00h0');
  expect(pathsOf(0, 0).line).toBe('M0.00 50.00L100.00 50.00h0');
  expect(pathsOf(-Number.MAX_VALUE, Number.MAX_VALUE).line).toBe('M0.00 100.00L100.00 0.00h0');
});

test('a name or an error breaks the line, and a message without the field does not', () => {
  const api = apiOf({ v: oneOfNames('overload', '7') }, { other: NUMBER });
  const messages = [{ v: 1 }, { other: 9 }, { v: 2 }, { v: '7' }, { v: 3 }, { error: 'fault', v: 99 }, { v: 4 }];
  const { points } = seriesAfter(api, messages);
  expect(points.map(({ last }) => last)).toEqual([1, 2, 3, 4]);
  expect(plotPaths(points).line.match(/[ML]/g).join('')).toBe('MLMM');
  expect(seriesAfter(api, values(1, 'overload')).latest).toEqual({ text: 'overload', kind: 'other' });
  expect(seriesAfter(api, [{ v: 1 }, { error: 'fault' }]).latest).toEqual({ text: 'fault', kind: 'error' });
});

test('a long decimal is plotted, and its latest value keeps every digit', () => {
  const { points, latest } = seriesAfter(apiOf({ v: DECIMAL }), values('18446744073709551615'));
  expect([points[0].last, latest.text]).toEqual([2 ** 64, '18446744073709551615']);
});

test('a flood keeps a bounded number of points, and loses no spike within them', () => {
  const count = 2 * MAX_POINTS * POINT_MS;
  const flood = Array.from({ length: count }, (_, at) => ({
    v: { 5: 9999, [count - 50]: 500, [count - 49]: -3 }[at] ?? 1,
  }));
  const { points } = seriesAfter(apiOf({ v: NUMBER }), flood, 1);
  expect(points).toHaveLength(MAX_POINTS);
  expect(plotPaths(points)).toMatchObject({ low: -3, high: 500, span: (MAX_POINTS - 1) * POINT_MS });
});

test('arrays of any length make a bounded number of series, and do not hide the field after them', () => {
  const long = apiOf({ list: array(NUMBER), v: NUMBER });
  expect(seriesAfter(long, [{ list: Array(100_000).fill(1), v: 4 }]).latest.text).toBe('4');
  const api = apiOf({ grid: array(array(NUMBER)) });
  const grids = Array.from({ length: 50 }, (_, at) => ({ grid: [...Array(at).fill([]), Array(100).fill(1)] }));
  expect(seriesAfter(api, grids).set.choices(api).length).toBeLessThanOrEqual(MAX_PLOT_FIELDS);
});
