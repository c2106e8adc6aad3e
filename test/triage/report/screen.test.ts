import { describe, expect, it } from 'vitest';
import { outlineLines } from '../../../src/commands/triage/report-text.js';
import { listSection, stackSection, threadSections } from '../../../src/triage/framework/description.js';
import { outlinesOf } from '../../../src/triage/report/outline.js';
import { fittedSections, SCREEN_LINES, withoutRepeatedStacks } from '../../../src/triage/report/screen.js';
import { hasDotnet } from '../../support/dotnet.js';
import { triageFixture } from '../../support/triage.js';

const frame = (method: string) => ({
  method,
  module: null,
  file: null,
  line: null,
  isUserCode: method.startsWith('Shop'),
});
const numbered = (prefix: string, length: number) => Array.from({ length }, (_, index) => `${prefix}${index}()`);
const stack = (title: string, methods: string[]) => stackSection(title, methods.map(frame));

it('shows threads once that the libraries led to the same line in different ways', () => {
  const threads = [3, 9].map((depth, osId) => ({
    osId,
    name: 'worker',
    managedId: osId,
    frames: ['Lib.Wait()', 'Shop.Pay()', ...numbered(`Lib.Way${depth}.Step`, depth)].map(frame),
  }));
  expect(threadSections(threads).map(({ title }) => title)).toEqual(['Stack of "worker" (0, 1)']);
});

it('refers to a stack that was shown before', () => {
  const sections = ['One', 'Other'].flatMap((title) => stack(title, ['Lib.Wait()', 'Shop.Pay()']));
  expect(withoutRepeatedStacks(sections, new Map())).toMatchObject([
    { kind: 'stack' },
    { title: 'Other', items: [expect.stringContaining('One')] },
  ]);
});

it('counts all that it cuts from a stack or a list, and keeps the innermost calls', () => {
  const methods = ['Lib.Wait()', ...numbered('Shop.Step', 20)];
  const sections = [...stack('Stack', methods), ...listSection('List', numbered('item', 100))];
  expect(fittedSections(sections, 16)).toMatchObject([
    { lines: [...methods.slice(0, 5).map(frame), 16] },
    { items: ['item0()', 'item1()', 'item2()', '... 95 more', 'item98()', 'item99()'] },
  ]);
});

it('names the sections for which there is no room', () => {
  const sections = numbered('Part', 10).flatMap((title) => stack(title, numbered('Shop.Step', 10)));
  expect(fittedSections(sections, 20).slice(2)).toMatchObject([{ items: ['Part2(), and 7 more parts'] }]);
});

describe.skipIf(!hasDotnet)('each finding', () => {
  it.each(['hangs', 'service-lock', 'exceptions-aggregate'])('of %s fits on a screen', async (name) => {
    const heights = outlinesOf(await triageFixture(name), 'screen').map((outline) => outlineLines(outline).length + 1);
    expect(heights).not.toEqual([]);
    expect(Math.max(...heights)).toBeLessThanOrEqual(SCREEN_LINES);
  });
});
