// Managed code calls helpers, stubs and quick native functions without telling the runtime. Only unwinding finds it.
import { DataError, ifReadable } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { LIMITS } from '../../common/limits.js';
import type { FrameRegisters } from './frame-registers.js';
import type { NativeCode, NativeFrame } from './native-code.js';

const LONGEST_SEARCH = 8 << 20;

export type NativeExit =
  /** `callee` is where the native code stopped. It is undefined if a signal interrupted the managed code itself. */
  | { readonly kind: 'managed'; readonly caller: FrameRegisters; readonly callee: FrameRegisters | undefined }
  /** `last` is the outermost frame that was reached, and `reason` tells why none follows. */
  | { readonly kind: 'end'; readonly last: FrameRegisters; readonly reason: string };

/** Unwinds native code up to the first managed frame. `mend` may correct each caller. */
export function leaveNativeCode(
  native: NativeCode,
  start: NativeFrame,
  isManaged: (ip: Address) => boolean,
  mend: (caller: FrameRegisters) => void = () => {},
): NativeExit {
  let frame = start;
  let callee = start.registers;
  try {
    for (let depth = 0; depth < LIMITS.nativeFrames; depth++) {
      const caller = native.callerOf(frame, isManaged);
      if (!caller) return { kind: 'end', last: frame.registers, reason: 'the native frames end too soon' };
      const { registers, isActive } = caller;
      if (!isActive) mend(registers);
      if (isManaged(registers.ip)) return { kind: 'managed', caller: registers, callee: isActive ? undefined : callee };
      if (isActive) callee = registers;
      frame = caller;
    }
    throw new DataError(`the native frames form a cycle at ${prefixedHex(frame.registers.sp)}`);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return { kind: 'end', last: frame.registers, reason: error.message };
  }
}

/** False only if nothing in the frame's link register, or on the stack from there to `end`, points into managed code. */
export function mayReturnToManagedCode(
  from: FrameRegisters,
  end: Address,
  isManaged: (ip: Address) => boolean,
): boolean {
  const { memory, processor } = from.machine;
  if (end < from.sp || end - from.sp > LONGEST_SEARCH) return true;
  const search = (): boolean => {
    if (processor.linkRegister !== undefined && isManaged(Number(from.value(processor.linkRegister) ?? 0))) return true;
    for (let slot = from.sp; slot < end; slot += memory.pointerSize) {
      const word = memory.pointer(slot);
      if (Number.isSafeInteger(word) && isManaged(word)) return true;
    }
    return false;
  };
  return ifReadable(search) ?? true;
}
