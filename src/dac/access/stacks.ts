import type { Address } from '../../common/hex.js';

export interface FrameRecord {
  /** As `clrstack` prints them: for a runtime frame, `sp` is its own address. */
  readonly sp: Address;
  readonly ip: Address;
  /** 0 for a runtime frame that belongs to no method. */
  readonly methodDesc: Address;
  /** The kind of a record that the runtime pushed on the stack, such as `InlinedCallFrame`. */
  readonly runtimeFrame?: string;
  /** Whether `ip` is where the thread stopped or faulted, and not a return address. */
  readonly isActive: boolean;
}

export interface StackTrace {
  /** Innermost first. */
  readonly frames: readonly FrameRecord[];
  /** Why the walk ended early, if it did. */
  readonly problem?: string;
}

export interface StackAccess {
  /** Empty for a thread that the runtime does not know. */
  trace(osThreadId: number): StackTrace;
}
