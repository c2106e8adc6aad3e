import type { TaskStatus } from '../../bcl/async/task-status.js';
import type { ResourceKind } from '../../bcl/locks/thread-waits.js';
import type { Value } from './values.js';

export interface ThreadInfo {
  readonly osId: number;
  /** The managed name, else the one that the operating system knows. A mini dump may have neither. */
  readonly name?: string;
}

/** A thread that the runtime knows. There is one of these for each, so they can be compared and used as keys. */
export interface ManagedThread extends ThreadInfo {
  readonly managedId: number;
  /** What the runtime uses it for, such as `finalizer`; undefined for a thread of the program's own. */
  readonly role: string | undefined;
  readonly isBackground: boolean;
  /** False before the thread starts and after it ends. */
  readonly isAlive: boolean;
  /** Whether the dump was written for a fault, an unhandled exception or a FailFast on this thread. */
  readonly isCrashed: boolean;
  /** The innermost frame first. */
  stack(): Frame[];
  /** The last exception that was thrown on it, which may have been caught long ago. */
  exception(): ExceptionInfo | undefined;
  /** Undefined if it runs, sleeps, or waits for an event or a pulse. */
  waitsFor(): Wait | undefined;
}

export interface SourceLocation {
  readonly file: string;
  readonly line: number;
}

/** The frame of a managed method. */
export interface Frame {
  /** As `where` shows it: 0 is the innermost. */
  readonly number: number;
  readonly method: string;
  readonly methodDesc: number;
  readonly ip: number;
  readonly sp: number;
  /** Undefined without the method's PDB. */
  readonly source: SourceLocation | undefined;
  /** `this`, arguments, locals and captured variables, by source name. */
  variables(): Map<string, Value>;
  /** As `print` does in this frame. */
  evaluate(expression: string): Value;
}

export interface ExceptionInfo {
  readonly address: number;
  readonly type: string;
  /** As it was given to the constructor, because an overridden Message property cannot be run. */
  readonly message: string | undefined;
  /** Signed, as .NET has it. */
  readonly hresult: number;
  /** The frames that it passed through, innermost first. Empty if it was never thrown. */
  readonly frames: readonly Pick<Frame, 'method' | 'methodDesc' | 'ip' | 'sp' | 'source'>[];
  /** The InnerException, or the children of an AggregateException. One that occurs twice in the tree is given once. */
  readonly inner: readonly ExceptionInfo[];
}

export interface Wait {
  readonly kind: ResourceKind;
  /** Of the object; for a static constructor, the class's method table. Undefined if the dump does not tell. */
  readonly address: number | undefined;
  /** The threads that must let go first, as far as the dump names them. */
  readonly blockedBy: readonly ManagedThread[];
  /** There is an owner, but the dump does not tell which. */
  readonly hasUnknownOwner: boolean;
}

export interface Lock {
  /** A monitor with a sync block, a monitor in the object's header, or a System.Threading.Lock. */
  readonly kind: 'monitor' | 'thin' | 'lock';
  readonly address: number;
  readonly type: string | undefined;
  readonly isHeld: boolean;
  /** Also undefined for a held lock whose owner has ended. */
  readonly owner: ManagedThread | undefined;
  readonly timesEntered: number;
  /** The lock's own count of the threads that wait to enter, which may exceed those that `waiters` names. */
  readonly waiterCount: number;
  /** A waiter of the kind `enter` is blocked by the owner, and one of the kind `wait` is in Monitor.Wait. */
  readonly waiters: readonly { readonly thread: ManagedThread; readonly kind: 'enter' | 'wait' }[];
}

/** A task, and everything that goes on when it completes. */
export interface AsyncChain {
  /** The awaited task comes first. A frame is resumed by the nearest one before it that has a smaller depth. */
  readonly frames: readonly AsyncFrame[];
}

export interface AsyncFrame {
  readonly depth: number;
  readonly address: number;
  readonly type: string;
  /** The async method, as the source has it; undefined for a plain task. */
  readonly method: string | undefined;
  /** The await at which the method is suspended. Undefined without the method's PDB. */
  readonly source: SourceLocation | undefined;
  /** Undefined for a frame that is no task. */
  readonly status: TaskStatus | undefined;
  /** It is among the frames that it waits for, so none of them can complete. */
  readonly closesCycle: boolean;
  /** The fields of the state machine, which hold the method's variables; else those of the object. */
  fields(): Map<string, Value>;
}
