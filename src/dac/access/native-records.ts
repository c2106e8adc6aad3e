import type { Address } from '../../common/hex.js';
import type { Registers } from '../../minidump/dump.js';

/** A thread's sleep for a monitor that the runtime's native code keeps. */
export interface MonitorWait {
  readonly syncBlock: Address;
  /** `enter`: until the owner lets go. `wait`: in Monitor.Wait. */
  readonly kind: 'enter' | 'wait';
  /** Negative for no limit. */
  readonly timeoutMs: number;
}

/** What may be the lock that is held while a type's static constructor runs. */
export interface ConstructorLock {
  /** Another Thread. */
  readonly holder: Address;
  readonly methodTable: Address;
}

/** The part of a FieldDesc that tells which field it stands for. */
export interface FieldIdentity {
  readonly methodTable: Address;
  /** Equal in two FieldDescs of one field. */
  readonly key: number;
}

/** Why a process was ending, by the account of its runtime. */
export interface RecordedEnding {
  readonly kind: 'unhandled' | 'failFast' | 'stackOverflow' | 'badAccess';
  readonly osId: number;
  readonly message?: string;
  /** The one that was unhandled, or was passed to FailFast; else 0. */
  readonly exception: Address;
  /** Of the managed code that made a bad access to memory. */
  readonly registers?: Registers;
}

/** Marks that the runtime's own threads leave in a thread-local variable. */
export const ThreadType = { gc: 1, debuggerHelper: 8, finalizer: 0x40, profilerDetach: 0x8000 } as const;

/** Records of the runtime and the system for which the DAC has no call. `thread` is the runtime's Thread. */
export interface NativeRecordAccess {
  /** Only for a runtime that tells this. Undefined if no managed cause was ending the process. */
  ending?(): RecordedEnding | undefined;
  /** For a runtime in which GC.WaitForPendingFinalizers may leave no frame of its own. */
  awaitsFinalizers?(osId: number): boolean;
  monitorWait(thread: Address, stackPointer: Address): MonitorWait | undefined;
  /** These are only candidates. The caller checks the type, and that the holder is in a static constructor. */
  constructorLocks(thread: Address): ConstructorLock[];
  /**
   * The owner of the Mutex for which a Linux thread sleeps on the futex at `word`, before .NET 11. Thread ids are those
   * that the process itself knows.
   */
  mutexOwner(innerOsId: number, word: Address): number | undefined;
  /** The OS id of the owner of a glibc mutex; 0 if the mutex is free. */
  pthreadMutexOwner(mutex: Address): number;
  /**
   * Before .NET 10, a thread that waits for one of the runtime's own locks sleeps on a condition variable inside that
   * lock. Gives the OS id of the lock's owner, or 0 if it is free; undefined if the futex at `word` is in no such lock.
   */
  criticalSectionOwner(word: Address): number | undefined;
  /** The bits of `ThreadType`; undefined where the dump does not tell, or the thread never ran the runtime's code. */
  threadType(osId: number): number | undefined;
  /** The flags in COM's record of a Windows thread; 0 if the thread has none. */
  comFlags(teb: Address): number;
  /** From .NET 11, an address in the async method that a continuation's ResumeInfo resumes. */
  suspendedAt(resumeInfo: Address): Address;
  fieldIdentity(fieldDesc: Address): FieldIdentity;
}
