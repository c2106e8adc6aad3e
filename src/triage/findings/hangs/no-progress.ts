// Threads that made no progress between two looks at a running process.
import { counted } from '../../../common/counts.js';
import { groupBy } from '../../../common/group-by.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { plainMethodName } from '../../evidence/plain-names.js';
import { firstLooks, type Progress, progressOfThreads, useText } from '../../evidence/progress.js';
import { threadEvidence } from '../../evidence/stacks.js';
import { threadGroupsOf } from '../../evidence/thread-groups.js';
import type { Examination } from '../../framework/check.js';
import { codeFact, type Description, fact, threadSections } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { inMethods } from '../../framework/signature-parts.js';

/** `threads` ran from one look to the next without returning from the call at `location`. */
export interface SpinningThreadFinding extends FindingOf<'spinning-thread'> {
  /** The processor time that these threads used between the looks, together. */
  readonly cpuMs: number;
  /** The time between the looks. */
  readonly intervalMs: number;
  /** The library's method that was called from `location`. */
  readonly call: string | null;
  /** The regular expression that they are matching. Null with --redact. */
  readonly pattern: string | null;
}

/** `threads` waited at `location` from one look to the next, for a lock or in the middle of a request. */
export interface StuckThreadFinding extends FindingOf<'stuck-thread'> {
  /** The processor time that these threads used between the looks, together. */
  readonly cpuMs: number;
  /** The time between the looks. */
  readonly intervalMs: number;
  /** The library's method that was called from `location`. */
  readonly call: string | null;
}

type Standing = Found<StuckThreadFinding> & { readonly pattern?: string | null };

export const spinningThread = defineFinding<SpinningThreadFinding>({
  kind: 'spinning-thread',
  severity: 'warning',
  subject: 'spinning threads',
  needs: 'runtime',
  find: (clr, examination) =>
    find(clr, examination, 'spinning').map((found) => ({ ...found, pattern: found.pattern ?? null })),
  signature,
  describe: (finding) =>
    describe(
      finding,
      'The thread ran from one look to the next, and did not return from this call. ' +
        'That is an endless loop, or else a long computation.',
    ),
});

export const stuckThread = defineFinding<StuckThreadFinding>({
  kind: 'stuck-thread',
  severity: 'warning',
  subject: 'stuck threads',
  needs: 'runtime',
  find: (clr, examination) => find(clr, examination, 'stuck'),
  signature,
  describe: (finding) =>
    describe(finding, 'The thread waited from one look to the next, for a lock or in the middle of one request.'),
});

function find(clr: ManagedProcess, { isRedacted, findings }: Examination, wanted: Progress): Standing[] {
  const intervalMs = firstLooks.get(clr.dump)?.intervalMs ?? 0;
  const isSpin = wanted === 'spinning';
  // A finding such as a deadlock tells more about a thread that waits.
  const explained = new Set(isSpin ? [] : findings.flatMap(({ threads }) => threads.map(({ osId }) => osId)));
  const all = progressOfThreads(clr).filter(
    ({ progress, thread }) => progress === wanted && !explained.has(thread.record.osId),
  );
  return Array.from(groupBy(all, ({ location, call }) => location?.method ?? call).values(), (members) => {
    const [{ location, call, pattern }] = threadGroupsOf(members, isRedacted);
    const verb = isSpin ? ['spins', 'spin'] : ['is stuck', 'are stuck'];
    const place = location ? plainMethodName(location.method) : call;
    const threads = members.map(({ thread }) => threadEvidence(thread));
    return {
      title: `${counted(members.length, 'thread')} ${verb[Number(members.length > 1)]} in ${place}`,
      threads,
      location,
      next: [`setthread -t ${threads[0].osId} !clrstack -a`, isSpin ? 'parallelstacks' : 'syncblk'],
      cpuMs: members.reduce((sum, { cpuMs }) => sum + cpuMs, 0),
      intervalMs,
      call,
      ...(isSpin && { pattern }),
    };
  });
}

function signature(_: Standing, all: readonly Standing[]): string[] {
  return [inMethods(all.flatMap(({ location }) => location ?? [])) || `in ${all[0].call}`];
}

function describe({ threads, cpuMs, intervalMs, call, pattern }: Standing, meaning: string): Description {
  return {
    meaning,
    facts: [
      ...fact('Used', useText(cpuMs, intervalMs)),
      ...(pattern ? codeFact('Regex', pattern) : codeFact('Calling', call)),
    ],
    sections: threadSections(threads),
  };
}
