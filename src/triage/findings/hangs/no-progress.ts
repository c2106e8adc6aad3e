// What the findings share about threads that made no progress between two looks at a running process.
import { counted } from '../../../common/counts.js';
import { groupBy } from '../../../common/group-by.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { plainMethodName } from '../../evidence/plain-names.js';
import { firstLooks, type Progress, progressOfThreads, useText } from '../../evidence/progress.js';
import { threadEvidence } from '../../evidence/stacks.js';
import { threadGroupsOf } from '../../evidence/thread-groups.js';
import type { Examination } from '../../framework/check.js';
import { codeFact, type Description, fact, threadSections } from '../../framework/description.js';
import type { FindingOf, Found } from '../../framework/finding.js';
import { inMethods } from '../../framework/signature-parts.js';

interface Standing extends Found<FindingOf> {
  readonly cpuMs: number;
  readonly intervalMs: number;
  readonly call: string | null;
  readonly pattern?: string | null;
}

export function find(clr: ManagedProcess, { isRedacted, findings }: Examination, wanted: Progress): Standing[] {
  const intervalMs = firstLooks.get(clr.dump)?.intervalMs ?? 0;
  const isSpin = wanted === 'spinning';
  // A finding such as a deadlock tells more about a thread that waits. Contention does not tell that the wait lasts.
  const fuller = isSpin ? [] : findings.filter(({ kind }) => kind !== 'lock-contention');
  const explained = new Set(fuller.flatMap(({ threads }) => threads.map(({ osId }) => osId)));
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

export function signature(_: Standing, all: readonly Standing[]): string[] {
  return [inMethods(all.flatMap(({ location }) => location ?? [])) || `in ${all[0].call}`];
}

export function describe({ threads, cpuMs, intervalMs, call, pattern }: Standing, meaning: string): Description {
  return {
    meaning,
    facts: [
      ...fact('Used', useText(cpuMs, intervalMs)),
      ...(pattern ? codeFact('Regex', pattern) : codeFact('Calling', call)),
    ],
    sections: threadSections(threads),
  };
}
