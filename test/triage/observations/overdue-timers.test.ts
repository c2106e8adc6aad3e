import { expect, it } from 'vitest';
import { activeTimers } from '../../../src/bcl/thread-pool/timers.js';
import { Timer } from '../../../src/bcl/timer-shapes.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';
import { patchedDump } from '../../support/patched-dump.js';
import { triageDump } from '../../support/triage.js';

/** Pool.cs sets two timers with this delay. */
const DUE_MS = 800_000;
const LATE_MS = 600_000;
/** No fixture's program runs longer. */
const LONGEST_RUN_MS = 120_000;

const overdueIn = async (path: string) =>
  (await triageDump(path)).observations.find(({ kind }) => kind === 'overdue-timers');

it.skipIf(!hasDotnet)('counts the timers whose time has passed, and tells by how much', async () => {
  const { path, facts } = freshFixture('hangs');
  const { session, clr } = await openProcess(path, 'builtin');
  const earlierStarts = [...activeTimers(clr)]
    .filter(({ dueMs }) => dueMs === DUE_MS)
    .map(({ timer }): [number, Uint8Array] => {
      const start = Timer.view(timer).startedAt - BigInt(DUE_MS + LATE_MS);
      return [Timer.addressOf(timer, 'startedAt'), new Uint8Array(BigInt64Array.of(start).buffer)];
    });
  await session.close();

  expect(await overdueIn(path)).toBeUndefined();
  const overdue = await overdueIn(await patchedDump(path, earlierStarts));
  expect(overdue).toMatchObject({ count: 2, activeCount: facts.pool.timers });
  expect(overdue.overdueMs).toBeGreaterThanOrEqual(LATE_MS);
  expect(overdue.overdueMs).toBeLessThan(LATE_MS + LONGEST_RUN_MS);
});
