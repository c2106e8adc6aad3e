import type { Address } from '../../common/hex.js';

/** A thread that the runtime knows. */
export interface ThreadRecord {
  /** The runtime's native Thread. */
  readonly address: Address;
  /** A thin lock records this id as its owner. */
  readonly managedId: number;
  /** The id by which the dump lists the thread; 0 before the thread starts and after it ends. */
  readonly osId: number;
  /** The id that the process itself knows, if the dump was taken from outside its PID namespace. */
  readonly innerOsId?: number;
  readonly state: number;
  readonly isCooperative: boolean;
  readonly allocationPointer: Address;
  readonly allocationLimit: Address;
}

/** TS_Unstarted, TS_Dead, TS_ReportDead, TS_FailStarted and TS_Detached in vm/threads.h. */
const NOT_RUNNING = 0x400 | 0x800 | 0x1_0000 | 0x4000_0000 | 0x8000_0000;

/** Whether the runtime counts the thread as running, even if the dump does not list it. */
export function isRunning({ osId, state }: ThreadRecord): boolean {
  return osId !== 0 && (state & NOT_RUNNING) === 0;
}

export interface ThreadStoreRecord {
  readonly threadCount: number;
  readonly unstartedCount: number;
  readonly backgroundCount: number;
  readonly pendingCount: number;
  readonly deadCount: number;
  readonly finalizerThread: Address;
  /** The thread that has suspended the others for a collection; 0 outside one. */
  readonly gcThread: Address;
  /** CoreCLR has one. */
  readonly domain: Address;
}

export interface ThreadExceptions {
  /** 0 for none. It may have been caught long ago. */
  readonly lastThrown: Address;
  /** The exceptions that were being handled when a later one was thrown, newest first. */
  readonly nested: readonly Address[];
}

export interface ThreadAccess {
  store(): ThreadStoreRecord;
  /** The thread's System.Threading.Thread; 0 until managed code has needed one. */
  managedThread(thread: Address): Address;
  exceptions(thread: Address): ThreadExceptions;
  /** The threads, in the order of the thread store. */
  list(): readonly ThreadRecord[];
}
