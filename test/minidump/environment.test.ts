import { expect, test } from 'vitest';
import { startVariable } from '../../src/minidump/environment.js';
import { openDumpFile } from '../../src/minidump/open.js';
import { committedFixture } from '../support/fixtures.js';
import { foreignDump } from '../support/foreign.js';

test('the environment of a Linux process is read, by whole names in their letter case', async () => {
  const dump = await openDumpFile(committedFixture('objects').path);
  expect(
    [
      ['tz', 'Z'],
      ['ABSENT', 'TZ'],
    ].map((names) => startVariable(dump, names)),
  ).toEqual([undefined, 'UTC']);
  dump.close();
});

test('the environment of a Windows process is read, in any letter case', async () => {
  const dump = await openDumpFile(foreignDump('shop-10.0-win-x64-heap.dmp').path);
  expect(startVariable(dump, ['SYSTEMROOT'])).toMatch(/^C:\\windows$/i);
  dump.close();
});
