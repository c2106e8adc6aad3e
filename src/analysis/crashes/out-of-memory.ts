import { byteSize } from '../../common/byte-size.js';
import { ifReadable } from '../../common/errors.js';
import { findHardLimit } from '../../dac/gc-hard-limit.js';
import { exceptionTree, type ManagedException } from '../../execution/exceptions.js';
import type { ManagedThread } from '../../execution/threads.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { walkHeap } from '../../heap/walk/heap-walk.js';
import { type TypeTotal, TypeTotals } from '../../heap/walk/type-totals.js';
import { lacksHeap } from '../../minidump/dump-kind.js';
import { firstUserFrame, threadEvidence } from '../evidence.js';
import type { OutOfMemoryFinding } from './crash-findings.js';
import { exceptionEvidence, locationOf } from './exception-evidence.js';
import { inMethod, onThread } from './wording.js';

const TYPES_LISTED = 10;
const MOST_EXCEPTIONS = 1000;

/** Undefined unless the unhandled exception is an OutOfMemoryException, or wraps one. */
export function outOfMemory(thread: ManagedThread, unhandled: ManagedException): OutOfMemoryFinding | undefined {
  const cause = findCause(unhandled);
  if (!cause) return undefined;
  const { clr } = thread;
  const evidence = threadEvidence(thread);
  const location = locationOf(exceptionEvidence(cause)) ?? firstUserFrame(evidence.frames);
  const totals = lacksHeap(clr.dump) ? undefined : ifReadable(() => typesOnHeap(clr));
  const heapBytes = totals?.reduce((sum, { size }) => sum + size, 0) ?? null;
  const limitBytes = findHardLimit(clr.target, cause.object.address) ?? null;
  const limit = limitBytes === null ? '' : `, under a limit of ${byteSize(limitBytes)}`;
  // Only the allocator throws one without a message. Otherwise the GC's record is of an earlier failure.
  const requestedBytes = cause.messageAddress === 0 ? lastFailedRequest(clr) : null;
  const heapCommands = totals ? ['dumpheap -stat', 'dominators', ...(requestedBytes ? ['analyzeoom'] : [])] : [];
  return {
    kind: 'out-of-memory',
    severity: 'error',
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

function findCause(unhandled: ManagedException): ManagedException | undefined {
  let visited = 0;
  for (const { exception } of exceptionTree(unhandled)) {
    if (exception.object.type.hierarchy.some((type) => type.isCoreType('System.OutOfMemoryException')))
      return exception;
    if (++visited >= MOST_EXCEPTIONS) break;
  }
  return undefined;
}

/** The largest first. */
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
