import { expect, it } from 'vitest';
import { heapTotalsOf, instancesOf } from '../../../src/heap/walk/census.js';
import { parseObjectRows } from '../../support/dotnet-dump-tables.js';
import { committedFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';

it('finds the instances of each type that dotnet-dump lists', async () => {
  const { path, answer } = committedFixture('objects');
  const rows = parseObjectRows(answer('dumpheap'));
  const { session, clr, messages } = await openProcess(path, 'builtin');
  const totals = heapTotalsOf(clr);
  expect(totals.length).toBeGreaterThan(100);
  for (const { type, count } of totals) {
    const expected = rows.filter(({ methodTable }) => methodTable === type.methodTable).map(({ address }) => address);
    expect([...instancesOf(clr, (each) => each === type)].map(({ address }) => address)).toEqual(expected);
    expect(count).toBe(expected.length);
  }
  expect([...instancesOf(clr, () => false)]).toEqual([]);
  expect(messages).toEqual([]);
  await session.close();
});
