import { expect, it } from 'vitest';
import { withCausesFirst } from '../../../src/triage/report/causes.js';

/** Each pair is a cause and its effect. */
const ordered = (kinds: string, ...pairs: string[]) =>
  withCausesFirst(
    [...kinds].map((kind) => ({ kind }) as any),
    (cause, effect) => pairs.includes(cause.kind + effect.kind),
  ).map(({ kind, explainedBy }) => `${kind}${explainedBy ?? ''}`);

it('keeps the rank of findings that have nothing to do with each other', () => {
  expect(ordered('abc')).toEqual(['a', 'b', 'c']);
});

it('lists a cause, and the cause of that cause, before the effect', () => {
  expect(ordered('abcd', 'cb', 'dc')).toEqual(['a', 'd', 'c1', 'b2']);
});

it('loses no finding where two explain each other', () => {
  expect(ordered('ab', 'ab', 'ba')).toEqual(['b', 'a0']);
});
