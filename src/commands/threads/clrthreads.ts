import { ifReadable } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import type { ThreadStoreRecord } from '../../dac/access/threads.js';
import { thrownOn } from '../../bcl/exceptions/exceptions.js';
import { heldLockCounts } from '../../bcl/locks/locks.js';
import { type ManagedThread, managedThreads, nativeThreads } from '../../threads/managed-thread.js';
import { type Apartment, apartmentOf } from '../../threads/apartments.js';
import { ThreadState } from '../../threads/thread-state.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { defineCommand } from '../framework/command.js';
import { flag } from '../framework/parameters.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, labelled, POINTER, pointerDigits, row, type Text } from '../framework/text.js';
import { threadReference, type ThreadReference } from '../shared/thread-reference.js';

const widths = (): number[] => [4, 4, 8, -POINTER, 8, -11, -(2 * pointerDigits() + 1), -POINTER, -5, -3];
const HEADINGS = ['DBG', 'ID', 'OSID', 'ThreadOBJ', 'State', 'GC Mode', 'GC Alloc Context', 'Domain', 'Count', 'Apt'];
const SPECIAL_WIDTHS = [4, 8];
const LABEL_WIDTH = 18;

interface ThreadRow extends ThreadReference {
  readonly role: string | null;
  readonly state: Hex;
  readonly gcMode: 'cooperative' | 'preemptive';
  readonly allocationPointer: Hex | null;
  readonly allocationLimit: Hex | null;
  /** Null where the dump cannot tell. */
  readonly lockCount: number | null;
  /** Null off Windows, and for a thread that has not joined one. */
  readonly apartment: Apartment | null;
  /** It has suspended the other threads for a collection. */
  readonly isCollecting: boolean;
  readonly exception: { readonly address: Hex; readonly type: string; readonly hasNested: boolean } | null;
}

interface SpecialRow {
  readonly index: number;
  readonly osId: number;
  readonly role: string | null;
}

export default defineCommand({
  summary: 'List the managed threads, with their names, roles and locks',
  details: [
    'Lock Count is the number of monitors and System.Threading.Lock objects that a thread holds; it needs the whole heap.',
    'The exception is the last one that the thread threw, which it may have caught.',
  ],
  needs: 'runtime',
  parameters: {
    live: flag('Only threads that are running'),
    special: flag("Also list the runtime's own threads, and those that have no managed Thread"),
  },

  run({ live, special }, { clr }) {
    const store = clr.access.threads.store();
    const counts = heldLockCounts(clr);
    if (!counts) clr.reporter.warn('the count of locks is unknown, because the heap cannot be walked whole.');
    const threads = managedThreads(clr)
      .filter(({ index }) => !live || index !== undefined)
      .map((thread) => threadRow(thread, store, counts ? (counts.get(thread) ?? 0) : null));
    return {
      threadCount: store.threadCount,
      unstartedCount: store.unstartedCount,
      backgroundCount: store.backgroundCount,
      pendingCount: store.pendingCount,
      deadCount: store.deadCount,
      domain: asHex(store.domain),
      threads,
      specialThreads: special ? specialRows(clr, threads) : undefined,
    };
  },

  *text(result) {
    yield labelled('ThreadCount', result.threadCount, LABEL_WIDTH);
    yield labelled('UnstartedThread', result.unstartedCount, LABEL_WIDTH);
    yield labelled('BackgroundThread', result.backgroundCount, LABEL_WIDTH);
    yield labelled('PendingThread', result.pendingCount, LABEL_WIDTH);
    yield labelled('DeadThread', result.deadCount, LABEL_WIDTH);
    yield labelled('Hosted Runtime', 'no', LABEL_WIDTH);
    yield row(widths(), ...HEADINGS.map((heading) => (heading === 'Count' ? 'Lock' : '')));
    yield row(widths(), ...HEADINGS, 'Exception');
    for (const thread of result.threads) yield threadLine(thread, result.domain);
    if (result.specialThreads) yield* specialText(result.specialThreads);
  },

  rows: ({ threads }) => threads,
});

function threadRow(thread: ManagedThread, { gcThread }: ThreadStoreRecord, lockCount: number | null): ThreadRow {
  const { record } = thread;
  const found = ifReadable(() => thrownOn(thread));
  if (!found) thread.clr.reporter.partial('the dump does not tell what some threads have thrown.');
  const { lastThrown, nested = [] } = found ?? {};
  const thrown = lastThrown?.object;
  return {
    ...threadReference(thread),
    role: thread.role() ?? null,
    state: asHex(record.state),
    gcMode: record.isCooperative ? 'cooperative' : 'preemptive',
    allocationPointer: hexOrNull(record.allocationPointer),
    allocationLimit: hexOrNull(record.allocationLimit),
    lockCount,
    apartment: apartmentOf(thread) ?? null,
    isCollecting: record.address === gcThread,
    exception: thrown
      ? { address: asHex(thrown.address), type: thrown.type.runtimeName, hasNested: nested.length > 0 }
      : null,
  };
}

function specialRows(clr: ManagedProcess, managed: readonly ThreadRow[]): SpecialRow[] {
  return [
    ...managed.flatMap(({ index, osId, role }) =>
      index === null || !role || role === 'main' ? [] : { index, osId, role },
    ),
    ...nativeThreads(clr).map(({ index, thread, role }) => ({ index, osId: thread.osId, role: role ?? null })),
  ].sort((a, b) => a.index - b.index);
}

function threadLine(thread: ThreadRow, domain: Hex): string {
  const { exception, name, role } = thread;
  const pointer = (address: Hex | null): string => fullAddress(address).toUpperCase();
  const state = Number(thread.state.value);
  const notes = [
    role === 'finalizer' && '(Finalizer)',
    thread.isCollecting && '(GC)',
    state & ThreadState.threadPoolWorker && '(Threadpool Worker)',
    state & ThreadState.completionPort && '(Threadpool Completion Port)',
    exception && `${exception.type} ${fullAddress(exception.address)}`,
    exception?.hasNested && '(nested exceptions)',
    name !== null && `"${name}"`,
    role && `[${role}]`,
  ];
  return row(
    widths(),
    thread.index ?? 'XXXX',
    thread.managedThreadId,
    hex(thread.osId),
    pointer(thread.address),
    hex(state),
    thread.gcMode === 'cooperative' ? 'Cooperative' : 'Preemptive',
    `${pointer(thread.allocationPointer)}:${pointer(thread.allocationLimit)}`,
    pointer(domain),
    thread.lockCount ?? '?',
    thread.apartment ?? 'Ukn',
    notes.filter(Boolean).join(' '),
  );
}

function* specialText(threads: readonly SpecialRow[]): Text {
  yield '';
  yield row(SPECIAL_WIDTHS, 'DBG', 'OSID', 'Special thread type');
  for (const { index, osId, role } of threads) yield row(SPECIAL_WIDTHS, index, hex(osId), role ?? 'native');
}
