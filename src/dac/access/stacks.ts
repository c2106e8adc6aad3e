import type { Address } from '../../common/hex.js';
import type { Registers } from '../../minidump/dump.js';

export interface FrameRecord {
  /** `sp` and `ip` are as `clrstack` prints them. For a runtime frame, `sp` is its own address. */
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

export type VariableLocation =
  | { readonly kind: 'memory'; readonly address: Address }
  /** The value is in a register, or is split between two places. `bits` has the first byte lowest. */
  | { readonly kind: 'register'; readonly name: string; readonly bits: bigint }
  /** The value was in a register that no callee saved. */
  | { readonly kind: 'lostRegister'; readonly name: string }
  | { readonly kind: 'optimizedAway' }
  /** The dump or the engine does not tell. */
  | { readonly kind: 'unknown' };

export interface VariableRecord {
  readonly location: VariableLocation;
  /** The declared type, or what a byref points to, with System.__Canon for shared arguments; 0 if it is not found. */
  readonly methodTable: Address;
}

/** A frame is given by its index in the thread's trace. */
export interface StackAccess {
  /** Empty for a thread that the runtime does not know. */
  trace(osThreadId: number): StackTrace;
  /**
   * The general registers whose values in that frame are known, and the instruction pointer. If the last frame is a
   * managed one, the index after it stands for its native caller.
   */
  registers(osThreadId: number, frame: number): Registers;
  /** Unwinds one managed frame that made a call and is in no trace. Only the builtin engine can. */
  callerOf?(registers: Registers): Registers | undefined;
  /** The frame's variables, in the order of `declaredVariables`. A runtime frame has none. */
  variables(osThreadId: number, frame: number): readonly VariableRecord[];
  /** The range that the thread's stack may use. Undefined for a thread that the runtime does not know. */
  bounds(osThreadId: number): { readonly start: Address; readonly end: Address } | undefined;
}
