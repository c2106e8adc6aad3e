import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { sosJson, sosText } from '../../support/run-sos.js';

describe.skipIf(!hasDotnet).each(['hangs@8.0', 'hangs@9.0', 'hangs-debug', 'hangs@11.0'])(
  'the thread pool of %s',
  (name) => {
    it('has the workers, work and timers that the program reports', async () => {
      const { path, facts } = freshFixture(name);
      const { min, max, threads, queued, timers } = facts.pool;
      expect(await sosJson(path, 'threadpool')).toMatchObject({
        workerCount: threads,
        runningCount: threads,
        idleCount: 0,
        minWorkers: min,
        maxWorkers: max,
        queuedCount: queued,
      });
      expect((await sosJson(path, 'threadpoolqueue')).statistics).toEqual([
        { kind: 'task', method: 'Hangs.Pool.Audit', count: 3 + threads },
        { kind: 'work', method: 'Hangs.Pool.Ship', count: 40 },
      ]);
      const info = await sosJson(path, 'timerinfo');
      expect(info.total).toBe(timers);
      expect(info.timers[0]).toMatchObject({
        dueMs: 500_000,
        periodMs: 700_000,
        state: facts.objects.timerState,
        method: 'Hangs.Pool.Ship',
      });
      expect(info.statistics.at(-1)).toMatchObject({ count: 2, dueMs: 800_000, periodMs: null });
    });
  },
);

it.skipIf(!hasDotnet)("prints dotnet-dump's lines, and adds to them", async () => {
  const { path, ask } = freshFixture('hangs-debug');
  const commands = ['threadpool -ti -wi -stat', 'threadpoolqueue', 'timerinfo'];
  for (const [index, answer] of ask(commands).entries()) {
    const lines = (await sosText(path, commands[index])).split('\n');
    const expected = answer
      .split('\n')
      .map((line) => line.replace('(System.Action)', '').trimEnd())
      // Its totals of tasks leave out the queue of high priority.
      .filter((line) => line !== '' && !/^ +3( Task .*)?$/.test(line));
    expect(expected.length).toBeGreaterThan(8);
    expect(expected.filter((line) => !lines.some((ours) => ours.startsWith(line)))).toEqual([]);
  }
});
