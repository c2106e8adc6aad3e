// A process in a container has one id for each thread inside its PID namespace, and another on the host. The runtime
// records the first, and a dump taken from the host lists the second. sos uses the ids of the dump throughout.
import { ifReadable } from '../../common/errors.js';
import type { Extent } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import { partitionPoint } from '../../common/search.js';
import type { Dump, DumpThread } from '../../minidump/dump.js';
import type { ThreadRecord } from '../access/threads.js';

/** TS_Dead and TS_ReportDead in vm/threads.h. Such a thread may keep its id, while another has taken over its stack. */
const ENDED_STATES = 0x800 | 0x1_0000;

/** The runtime's threads with the ids that the dump gives them. Where the two differ, stacks tell which is which. */
export function withDumpIds(
  dump: Dump,
  records: readonly ThreadRecord[],
  stackOf: (thread: Address) => Extent,
): readonly ThreadRecord[] {
  if (dump.os !== 'linux') return records;
  const running = records.filter(({ osId, state }) => osId !== 0 && (state & ENDED_STATES) === 0);
  const pairs = pairByStack(dump, running, stackOf);
  const differing = [...pairs].filter(([record, thread]) => record.osId !== thread.osId);
  if (2 * differing.length <= pairs.size) return records;

  // Alone among the threads, the first has no pointer into its stack while it runs on its signal stack.
  const unpaired = running.filter((record) => !pairs.has(record));
  const first = dump.threads.find(({ osId }) => osId === dump.processId);
  if (first && unpaired.length === 1 && ![...pairs.values()].includes(first)) pairs.set(unpaired[0], first);

  const idsOfDump = new Set(dump.threads.map(({ osId }) => osId));
  return records.map((record) => ({
    ...record,
    // A thread that the dump lacks must not pass for the one that has its number on the host.
    osId: pairs.get(record)?.osId ?? (idsOfDump.has(record.osId) ? 0 : record.osId),
    innerOsId: record.osId,
  }));
}

function pairByStack(
  dump: Dump,
  records: readonly ThreadRecord[],
  stackOf: (thread: Address) => Extent,
): Map<ThreadRecord, DumpThread> {
  // The thread pointer lies at the top of a thread's own stack, also while a signal handler runs on another.
  const marks = dump.threads
    .flatMap((thread) => [thread.stackPointer, Number(thread.registers.fs_base ?? 0)].map((at) => ({ at, thread })))
    .filter(({ at }) => at !== 0)
    .sort((a, b) => a.at - b.at);
  const pairs = new Map<ThreadRecord, DumpThread>();
  const taken = new Set<DumpThread>();
  for (const record of records) {
    const stack = ifReadable(() => stackOf(record.address));
    if (!stack) continue;
    // The highest mark counts, because a stack without a limit is recorded as reaching down over other memory.
    const mark = marks[partitionPoint(marks.length, (index) => marks[index].at >= stack.end) - 1];
    if (!mark || mark.at < stack.start || taken.has(mark.thread)) continue;
    pairs.set(record, mark.thread);
    taken.add(mark.thread);
  }
  return pairs;
}
