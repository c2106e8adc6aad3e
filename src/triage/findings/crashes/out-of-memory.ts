import { byteSize } from '../../../common/byte-size.js';
import { grouped } from '../../../common/counts.js';
import { ifReadable } from '../../../common/errors.js';
import { findHardLimit } from '../../../dac/shared/gc-hard-limit.js';
import type { ManagedException } from '../../../bcl/exceptions/exceptions.js';
import type { ManagedThread } from '../../../threads/managed-thread.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { walkHeap } from '../../../heap/walk/heap-walk.js';
import { type TypeTotal, TypeTotals } from '../../../heap/walk/type-totals.js';
import { lacksHeap } from '../../../minidump/dump-kind.js';
import { allExceptions, type ExceptionEvidence, exceptionEvidence, locationOf } from '../../evidence/exceptions.js';
import { firstUserFrame, threadEvidence } from '../../evidence/stacks.js';
import {
  clipped,
  type Description,
  type Fact,
  fact,
  tableSection,
  threadSections,
} from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { atCallers, topFrames } from '../../framework/signature-parts.js';
import { exceptionSections, inMethod, onThread } from './crash-wording.js';
import { endingOf } from './ending.js';

const TYPES_LISTED = 10;

export interface OutOfMemoryFinding extends FindingOf<'out-of-memory'> {
  readonly exception: ExceptionEvidence;
  /** The GC's hard limit, which a container's limit also sets. Null without one, or if the dump does not tell. */
  readonly limitBytes: number | null;
  /** The allocation that failed. Null if the GC was not what refused. */
  readonly requestedBytes: number | null;
  /** The size of all objects. Null without a whole heap. */
  readonly heapBytes: number | null;
  /** The largest first. */
  readonly types: readonly { readonly type: string; readonly count: number; readonly bytes: number }[];
}

export default defineFinding<OutOfMemoryFinding>({
  kind: 'out-of-memory',
  severity: 'error',
  subject: 'crashes',
  needs: 'runtime',
  find(clr) {
    const ending = endingOf(clr);
    return ending?.kind === 'out-of-memory' ? [outOfMemory(ending.thread, ending.exception, ending.cause)] : [];
  },
  signature: ({ exception, threads }) => [
    atCallers(topFrames(allExceptions(exception).find(isOutOfMemory)?.frames ?? [], threads[0].frames)),
  ],
  describe,
});

/** `cause` is the OutOfMemoryException, which `unhandled` is or wraps. */
function outOfMemory(
  thread: ManagedThread,
  unhandled: ManagedException,
  cause: ManagedException,
): Found<OutOfMemoryFinding> {
  const { clr } = thread;
  const evidence = threadEvidence(thread);
  const location = locationOf(exceptionEvidence(cause)) ?? firstUserFrame(evidence.frames);
  const totals = lacksHeap(clr.dump) ? undefined : ifReadable(() => typesOnHeap(clr));
  const heapBytes = totals?.reduce((sum, { size }) => sum + size, 0) ?? null;
  const limitBytes = findHardLimit(clr.target, cause.object.address) ?? null;
  const limit = limitBytes === null ? '' : `, under a limit of ${byteSize(limitBytes)}`;
  // Only the allocator throws this exception without a message. With a message, the GC's record belongs to an earlier
  // failure.
  const requestedBytes = cause.messageAddress === 0 ? lastFailedRequest(clr) : null;
  const heapCommands = totals ? ['dumpheap -stat', 'dominators', ...(requestedBytes ? ['analyzeoom'] : [])] : [];
  return {
    title: `Out of memory${inMethod(location)}${requestedBytes === null ? '' : limit}`,
    threads: [evidence],
    location,
    next: [...heapCommands, ...onThread(thread, 'pe -lines')],
    exception: exceptionEvidence(unhandled),
    limitBytes,
    requestedBytes,
    heapBytes,
    types: (totals ?? [])
      .slice(0, TYPES_LISTED)
      .map(({ type, count, size }) => ({ type: type.name, count, bytes: size })),
  };
}

/** The totals of the types on the heap, the largest first. */
function typesOnHeap(clr: ManagedProcess): TypeTotal[] {
  const totals = new TypeTotals(clr.types);
  for (const batch of walkHeap(clr)) totals.add(batch);
  return totals
    .list()
    .filter(({ type }) => !type.isFree)
    .sort((a, b) => b.size - a.size);
}

function lastFailedRequest(clr: ManagedProcess): number | null {
  const failures = (ifReadable(() => clr.access.roots.outOfMemory()) ?? []).filter(({ reason }) => reason !== 0);
  return failures.sort((a, b) => b.gcIndex - a.gcIndex).at(0)?.allocationSize ?? null;
}

function describe(finding: OutOfMemoryFinding): Description {
  const { exception, limitBytes, requestedBytes, heapBytes, types, threads } = finding;
  const sizeFact = (label: string, bytes: number | null): Fact[] =>
    fact(label, bytes === null ? null : byteSize(bytes));
  return {
    meaning: 'An allocation failed. Unless it was huge itself, the cause is whatever fills the heap.',
    facts: [
      ...fact('Message', exception.message && clipped(exception.message)),
      ...sizeFact('Requested', requestedBytes),
      ...sizeFact('Heap', heapBytes),
      ...sizeFact('Limit', limitBytes),
    ],
    sections: [
      ...tableSection(
        'What fills the heap',
        ['Size', 'Count', 'Type'],
        types.map(({ type, count, bytes }) => [byteSize(bytes), grouped(count), type]),
      ),
      ...(exception.frames.length > 0 ? exceptionSections(exception) : threadSections(threads)),
    ],
  };
}

function isOutOfMemory({ type }: ExceptionEvidence): boolean {
  return /(OutOf|Insufficient)Memory/.test(type);
}
