import { describe, expect, it, onTestFinished } from 'vitest';
import { ClosedError, OpenError, openProcess, type Pause, UsageError } from '../../src/index.js';
import { canLook, runningWatched } from '../support/live.js';

it('refuses what is no process id', async () => {
  await expect(openProcess('12' as never)).rejects.toThrow(UsageError);
  await expect(openProcess(2 ** 30)).rejects.toThrow(OpenError);
});

describe.skipIf(!canLook)('openProcess', () => {
  it('keeps each look at its own moment, runs commands and triages', async () => {
    const { pid, facts, ask } = await runningWatched();
    const pauses: Pause[] = [];
    const running = await openProcess(pid, { onPause: (pause) => pauses.push(pause) });
    onTestFinished(() => running.close());
    const earlier = await running.look();
    const { items } = await ask();
    const later = await running.look();
    const counts = [];
    for (const look of [earlier, later]) {
      const { statistics } = await look.run<any>('dumpheap -stat -type Watched.Item');
      counts.push(statistics.find(({ type }) => type === 'Watched.Item').count);
    }
    expect(counts).toEqual([facts.items, items]);
    await later.close();

    const { osId, line } = facts.threads.Idle;
    const { frames } = await running.run('where', { thread: { osId, name: undefined } });
    expect(frames).toContainEqual(expect.objectContaining({ line }));
    expect((await running.triage({ intervalSeconds: 0.1 })).findings).toEqual([]);
    expect(pauses.map(({ way }) => way)).toEqual(['copy', 'copy', 'in place', 'in place', 'copy']);

    await running.close();
    await expect(earlier.run('threads')).rejects.toThrow(ClosedError);
    await expect(running.look()).rejects.toThrow(ClosedError);
  });
});
