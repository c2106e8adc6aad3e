import { CommandError } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { isInUse, reportedHeapLocks } from '../../bcl/locks/locks-in-use.js';
import { type InflatedMonitor, inflatedMonitors, type ManagedLock } from '../../bcl/locks/locks.js';
import { objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asCount, flag, optional } from '../framework/parameters.js';
import { type Hex, hexOrNull } from '../framework/result.js';
import { fullAddress, heading, POINTER, pointerDigits, row, type Text } from '../framework/text.js';
import { threadReference, type ThreadReference, threadText } from '../shared/thread-reference.js';

const syncBlockWidths = (): number[] => [5, -(pointerDigits() + 1), 11, 9];
const HEAP_LOCK_WIDTHS = [POINTER, 9];
const INDENT = ' '.repeat(6);

interface WaiterRow extends ThreadReference {
  readonly kind: 'enter' | 'wait';
  readonly timeoutMs: number | null;
}

interface LockRow {
  readonly kind: ManagedLock['kind'];
  readonly object: Hex | null;
  readonly type: string | null;
  readonly isHeld: boolean;
  /** How often the owner has entered. */
  readonly recursion: number;
  readonly owner: ThreadReference | null;
  readonly waiterCount: number;
  readonly waiters: readonly WaiterRow[];
}

interface SyncBlockRow extends LockRow {
  readonly index: number;
  readonly isFree: boolean;
  readonly syncBlock: Hex | null;
  readonly monitorHeld: number;
}

export default defineCommandWith('fields', {
  summary: 'List the locks, with their owners and the threads that wait for them',
  details: [
    'MonitorHeld is 1 for the owner and 2 for each thread that waits to enter. Recursion is how often the owner entered.',
    'After the sync blocks come the thin locks and System.Threading.Lock objects that are held.',
  ],
  needs: 'runtime',
  parameters: {
    all: flag('Also the sync blocks that no thread holds or waits for'),
    index: optional(asCount, 'Only this sync block, in decimal'),
  },

  run({ all, index }, { clr }) {
    const monitors = inflatedMonitors(clr);
    if (index !== undefined && (index < 1 || index > monitors.length)) {
      const known = monitors.length === 0 ? 'the process has none' : `they are 1 to ${monitors.length}`;
      throw new CommandError(`there is no sync block ${index}: ${known}.`);
    }
    const shown = index === undefined ? monitors.filter((monitor) => all || isInUse(monitor)) : [monitors[index - 1]];
    const locks = index === undefined ? reportedHeapLocks(clr) : [];
    const ofKind = (wanted: ManagedLock['kind']): LockRow[] =>
      locks.filter(({ kind }) => kind === wanted).map((lock) => lockRow(clr, lock));
    return {
      syncBlocks: shown.map((monitor) => syncBlockRow(clr, monitor)),
      total: monitors.length,
      free: monitors.filter(({ syncBlock }) => syncBlock.isFree).length,
      thinLocks: ofKind('thin'),
      lockObjects: ofKind('lock'),
    };
  },

  *text({ syncBlocks, total, free, thinLocks, lockObjects }) {
    const wider = ' '.repeat(pointerDigits() - 8);
    yield `Index ${wider}SyncBlock MonitorHeld Recursion Owning Thread Info  ${wider}SyncBlock Owner`;
    for (const block of syncBlocks) yield* [syncBlockLine(block), ...threadLines(block)];
    yield '-----------------------------';
    yield `Total           ${total}`;
    yield `Free            ${free}`;
    yield* heapLocksText('Thin locks', thinLocks);
    yield* heapLocksText('Lock objects', lockObjects);
  },

  rows: ({ syncBlocks, thinLocks, lockObjects }) => [...syncBlocks, ...thinLocks, ...lockObjects],
});

function lockRow(clr: ManagedProcess, lock: ManagedLock): LockRow {
  return {
    kind: lock.kind,
    object: hexOrNull(lock.object),
    type: objectAt(clr, lock.object)?.type.runtimeName ?? null,
    isHeld: lock.isHeld,
    recursion: lock.timesEntered,
    owner: lock.owner ? threadReference(lock.owner) : null,
    waiterCount: lock.waiterCount,
    waiters: lock.waiters.map(({ thread, kind, timeoutMs = null }) => ({
      kind,
      ...threadReference(thread),
      timeoutMs,
    })),
  };
}

function syncBlockRow(clr: ManagedProcess, monitor: InflatedMonitor): SyncBlockRow {
  const { index, isFree, address } = monitor.syncBlock;
  const monitorHeld = Number(monitor.isHeld) + 2 * monitor.waiterCount;
  return { index, isFree, syncBlock: hexOrNull(address), monitorHeld, ...lockRow(clr, monitor) };
}

function syncBlockLine(block: SyncBlockRow): string {
  const { index, syncBlock, monitorHeld, recursion, owner } = block;
  const pointer = (address: Hex | null): string => fullAddress(address).toUpperCase();
  const cells = row(
    syncBlockWidths(),
    index,
    pointer(syncBlock),
    monitorHeld,
    recursion,
    pointer(owner?.address ?? null),
  );
  const nobody = block.isHeld ? ' orphaned ' : '    none  ';
  const thread = owner ? `${hex(owner.osId)}${String(owner.index ?? 'XXX').padStart(4)} ` : nobody;
  const object = block.isFree ? '       0 Free' : `${fullAddress(block.object)} ${block.type ?? '<unknown>'}`;
  return `${cells} ${thread}  ${object}`;
}

function* threadLines({ isHeld, owner, waiters, waiterCount }: LockRow): Text {
  if (isHeld) yield `${INDENT}held by ${owner ? threadText(owner) : 'a thread that has ended'}`;
  const entering = waiters.filter(({ kind }) => kind === 'enter');
  for (const waiter of [...entering, ...waiters.filter(({ kind }) => kind === 'wait')]) {
    const limit = waiter.timeoutMs === null ? '' : `, for at most ${waiter.timeoutMs} ms`;
    yield `${INDENT}${waiter.kind === 'enter' ? 'waiting to enter' : 'in Monitor.Wait'}: ${threadText(waiter)}${limit}`;
  }
  const unnamed = waiterCount - entering.length;
  if (unnamed > 0) yield `${INDENT}waiting to enter: ${unnamed} that the dump does not name`;
}

function* heapLocksText(title: string, locks: readonly LockRow[]): Text {
  if (locks.length === 0) return;
  yield* ['', heading(`${title}:`), row(HEAP_LOCK_WIDTHS, 'Object', 'Recursion', 'Type')];
  for (const lock of locks) {
    yield row(HEAP_LOCK_WIDTHS, fullAddress(lock.object), lock.recursion, lock.type ?? '<unknown>');
    yield* threadLines(lock);
  }
}
