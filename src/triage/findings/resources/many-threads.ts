import { grouped } from '../../../common/counts.js';
import { groupBy } from '../../../common/group-by.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { managedThreads } from '../../../threads/managed-thread.js';
import { roleOfManagedThread } from '../../../threads/roles.js';
import type { FrameEvidence } from '../../evidence/evidence-types.js';
import { plainMethodName } from '../../evidence/plain-names.js';
import { firstUserFrame, threadEvidence } from '../../evidence/stacks.js';
import type { Examination } from '../../framework/check.js';
import { fact, frameText, threadSections } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { atCallers, topFrames } from '../../framework/signature-parts.js';

/** A pool that a program has sized by hand is seldom larger. */
const FEWEST_THREADS = 200;

/** `threads` are the equal ones. */
export interface ManyThreadsFinding extends FindingOf<'many-threads'> {
  readonly count: number;
  /** All the running managed threads of the process. */
  readonly threadCount: number;
}

export default defineFinding<ManyThreadsFinding>({
  kind: 'many-threads',
  severity: 'warning',
  subject: 'leaked threads',
  needs: 'runtime',
  find: findEqualThreads,
  signature: ({ threads }) => [atCallers(topFrames(threads[0].frames))],
  describe: ({ count, threadCount, threads }) => ({
    meaning: 'The program has started many threads for the same job. If nothing ends them, they and their stacks leak.',
    facts: fact('Threads', `${grouped(count)} of ${grouped(threadCount)}`),
    sections: threadSections(threads),
  }),
});

function findEqualThreads(clr: ManagedProcess, { findings }: Examination): Found<ManyThreadsFinding>[] {
  const running = managedThreads(clr).filter(({ native }) => native);
  if (running.length < FEWEST_THREADS) return [];
  // A time-out lists every thread, and explains none.
  const causes = findings.filter(({ kind }) => kind !== 'timeout');
  const explained = new Set(causes.flatMap(({ threads }) => threads.map(({ osId }) => osId)));
  const started = running
    .filter((thread) => roleOfManagedThread(thread) === undefined && !explained.has(thread.record.osId))
    .map((thread) => threadEvidence(thread))
    .filter(({ frames }) => frames.length > 0);
  return [...groupBy(started, ({ frames }) => jobOf(frames)).values()]
    .filter(({ length }) => length >= FEWEST_THREADS)
    .sort((a, b) => b.length - a.length)
    .map((threads) => {
      const [{ frames }] = threads;
      const location = firstUserFrame(frames);
      return {
        title: `${grouped(threads.length)} equal threads are in ${plainMethodName((location ?? frames[0]).method)}`,
        threads,
        location,
        next: ['parallelstacks', 'clrthreads'],
        count: threads.length,
        threadCount: running.length,
      };
    });
}

/** The framework's frames differ with what the JIT had inlined when each thread got there, so the program's decide. */
function jobOf(frames: readonly FrameEvidence[]): string {
  const own = frames.filter(({ isUserCode }) => isUserCode);
  return own.length > 0 ? frameText(own[0]) : frames.map(({ method }) => method).join('\n');
}
