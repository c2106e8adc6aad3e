// Two looks at a running process, and the scheduler's clocks between them, tell what one dump cannot: which threads
// get on with their work, which spin, and which stand still.
import { setTimeout as sleep } from 'node:timers/promises';
import { completedWorkOf } from '../bcl/thread-pool/completed-work.js';
import { ifReadable, SosError } from '../common/errors.js';
import { AnswerReporter, type Reporter } from '../common/reporter.js';
import { type ThreadClock, threadClocksOf } from '../processes/look/thread-clocks.js';
import type { Looks } from '../session/live/looks.js';
import type { Session } from '../session/session.js';
import { managedThreads } from '../threads/managed-thread.js';
import { type FirstLook, firstLooks, type Use } from './evidence/progress.js';
import { callsOf } from './evidence/unmoved.js';

export const SECONDS_BETWEEN_LOOKS = 2;

/** Reads the stacks, waits, and copies the process. Triage of the session that is returned uses both looks. */
export async function lookTwice(looks: Looks, seconds = SECONDS_BETWEEN_LOOKS, reporter?: Reporter): Promise<Session> {
  const { pid, isStopped } = looks.process;
  // In a stopped process, every thread would seem to be stuck.
  if (isStopped) return looks.copy(reporter);
  const threads = await looks.briefly(() => ({ reporter: new AnswerReporter(), read: threadsIn }));
  const before = threadClocksOf(pid);
  const start = performance.now();
  await sleep(seconds * 1000);
  const uses = usesBetween(before, threadClocksOf(pid));
  const intervalMs = Math.round(performance.now() - start);
  const session = await looks.copy(reporter);
  if (threads && !looks.process.isStopped) firstLooks.set(session.dump, { threads, uses, intervalMs });
  return session;
}

/** Undefined if the runtime cannot be read, which triage of the second look reports. */
async function threadsIn(session: Session): Promise<FirstLook['threads'] | undefined> {
  try {
    const running = managedThreads(await session.openRuntime()).filter(({ native }) => native);
    return new Map(
      running.map((thread) => [
        thread.record.address,
        { calls: callsOf(thread), completedWork: ifReadable(() => completedWorkOf(thread)) },
      ]),
    );
  } catch (error) {
    if (!(error instanceof SosError)) throw error;
    return undefined;
  }
}

function usesBetween(before: readonly ThreadClock[], after: readonly ThreadClock[]): Map<number, Use> {
  const earlier = new Map(before.map((clock) => [clock.osId, clock]));
  return new Map(
    after.flatMap(({ osId, innerOsId, cpuMs, queuedMs, sleeps }) => {
      const then = earlier.get(osId);
      if (!then) return [];
      return [
        [innerOsId, { cpuMs: cpuMs - then.cpuMs, queuedMs: queuedMs - then.queuedMs, sleeps: sleeps - then.sleeps }],
      ];
    }),
  );
}
