// Every sleep of a Linux thread ends in the futex call, whose arguments stay in its registers.
import type { Registers } from '../../minidump/dump.js';
import type { ManagedThread } from '../threads.js';

const ARM64_FUTEX = 98n;
/** FUTEX_WAIT_PRIVATE and FUTEX_WAIT_BITSET_PRIVATE, without the choice of a clock. */
const WAITS = [0x80n, 0x89n];
const OPERATION_MASK = 0xffn;

/** For a thread in a blocking call: whether the kernel was told when to wake it. Undefined unless it sleeps there. */
export function sleepsWithDeadline({ clr, native }: ManagedThread): boolean | undefined {
  const [operation, deadline] = native && clr.dump.os === 'linux' ? futexArguments(native.registers) : [];
  if (operation === undefined || deadline === undefined) return undefined;
  return WAITS.includes(operation & OPERATION_MASK) ? deadline !== 0n : undefined;
}

function futexArguments({ rip, rcx, rsi, r10, x1, x3, x8 }: Partial<Registers>): (bigint | undefined)[] {
  if (x8 === ARM64_FUTEX) return [x1, x3];
  // On x64 the call's number is overwritten, but `syscall` leaves its return address in rcx.
  return rcx === rip ? [rsi, r10] : [];
}
