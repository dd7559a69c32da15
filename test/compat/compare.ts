// What a version does is written down as a list of facts, each a string. Today may have more of them, and never fewer.
import { expect } from 'vitest';
import { today } from './releases.js';

export function expectAllIn(wanted, found, message = 'what the release has and today lacks') {
  expect(wanted, 'there is nothing to compare').not.toEqual([]);
  expect(
    [...new Set(wanted)].filter((fact) => !found.includes(fact)),
    message,
  ).toEqual([]);
}

/** `landmarks` must be among the release's facts, which proves that `observe` saw what it is meant to. */
export async function expectKept(release, observe, landmarks) {
  const [before, now] = await Promise.all([observe(release), observe(today)]);
  expectAllIn(landmarks, before, 'what the release was meant to show');
  expectAllIn(before, now);
}

/** A fact for each field, at any depth. Of the `varying` ones, which differ from run to run, only the type counts. */
export function fields(label, value, varying = []) {
  return Object.entries(value).flatMap(([key, member]) => {
    if (member === undefined) return [];
    if (varying.includes(key)) return `${label} ${key}: ${typeof member}`;
    if (typeof member === 'object' && member) return fields(`${label} ${key}`, member, varying);
    return `${label} ${key}=${JSON.stringify(member)}`;
  });
}
