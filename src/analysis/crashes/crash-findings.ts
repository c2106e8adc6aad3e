// The findings that tell why a process ended. The first of `threads` is the one that ended it.
import type { FindingOf, FrameEvidence } from '../findings.js';

export interface ExceptionEvidence {
  readonly address: string;
  readonly type: string;
  readonly message: string | null;
  /** Where it was thrown, innermost first. Empty if it never was. */
  readonly frames: readonly FrameEvidence[];
  /** The InnerException, or the children of an AggregateException. */
  readonly inner: readonly ExceptionEvidence[];
  /** How many more of those there are than `inner` holds. */
  readonly innerOmitted: number;
}

export interface UnhandledExceptionFinding extends FindingOf<'unhandled-exception'> {
  readonly exception: ExceptionEvidence;
}

export interface FailFastFinding extends FindingOf<'failfast'> {
  readonly message: string | null;
  /** Debug.Assert, Debug.Fail or their like in Trace called it. */
  readonly isAssertion: boolean;
  /** The frame that called Environment.FailFast, or made the assertion. */
  readonly caller: FrameEvidence | null;
  /** The one that was passed along. */
  readonly exception: ExceptionEvidence | null;
}

export interface StackOverflowFinding extends FindingOf<'stack-overflow'> {
  /** One round of the recursion, innermost first. Empty if the stack ran out without one. */
  readonly cycle: readonly FrameEvidence[];
  readonly repeats: number;
  /** The number of managed frames on the stack. */
  readonly depth: number;
}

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

export interface NativeCrashFinding extends FindingOf<'native-crash'> {
  /** `SIGSEGV`, `EXCEPTION_ACCESS_VIOLATION`, `EXC_BAD_ACCESS`; the code in hex where it has no known name. */
  readonly name: string;
  /** The signal's number or the exception's code, as "0x…". */
  readonly code: string;
  /** The memory that could not be accessed. */
  readonly faultAddress: string | null;
  readonly instructionAddress: string | null;
  /** The file name of the native module that holds that instruction. */
  readonly module: string | null;
  /** From the fault to the managed caller, innermost first. A `method` is an export's name, or `module+0x…`. */
  readonly nativeFrames: readonly FrameEvidence[];
  /** The innermost managed frame. */
  readonly caller: FrameEvidence | null;
}

export type CrashFinding =
  UnhandledExceptionFinding | FailFastFinding | StackOverflowFinding | OutOfMemoryFinding | NativeCrashFinding;
