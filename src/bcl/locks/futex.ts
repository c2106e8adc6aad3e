// A Linux thread that waits for a lock or a signal sleeps in the futex call, whose arguments stay in its registers.
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { Registers } from '../../minidump/dump.js';
import type { ManagedThread } from '../../threads/managed-thread.js';

const ARM64_FUTEX = 98n;
/** From linux/futex.h. `waitBitset` waits on memory that processes may share, as pthread_join does. */
const Operation = { waitPrivate: 0x80n, waitBitsetPrivate: 0x89n, waitBitset: 0x09n };
const CLOCK_REALTIME = 0x100n;
const HELD_WITH_WAITERS = 2;

interface FutexCall {
  readonly word: Address;
  readonly operation: bigint;
  readonly expected: number;
  readonly hasDeadline: boolean;
}

/** Undefined unless the thread is in a futex call that waits. */
export function futexCallOf({ clr, native }: ManagedThread): FutexCall | undefined {
  const [word, flags, expected, deadline] = native && clr.dump.os === 'linux' ? callArguments(native.registers) : [];
  if (word === undefined || flags === undefined || expected === undefined || deadline === undefined) return undefined;
  const operation = BigInt.asUintN(32, flags) & ~CLOCK_REALTIME;
  if (!Object.values(Operation).includes(operation)) return undefined;
  return {
    word: Number(word),
    operation,
    expected: Number(BigInt.asUintN(32, expected)),
    hasDeadline: deadline !== 0n,
  };
}

/** For a thread in a blocking call: whether the kernel was told when to wake it. Undefined unless it sleeps there. */
export function sleepsWithDeadline(thread: ManagedThread): boolean | undefined {
  return futexCallOf(thread)?.hasDeadline;
}

/** Whether the dump interrupted a system call. One that has returned, as after a wake-up, has its result in rax. */
export function isInSystemCall({ native }: Pick<ManagedThread, 'native'>): boolean {
  const { rip, rcx, rax, x8 }: Partial<Registers> = native?.registers ?? {};
  if (rax === undefined) return x8 === ARM64_FUTEX;
  // The kernel's codes for a call that is to be restarted lie from -512 to -516. EINTR is -4.
  const result = BigInt.asIntN(64, rax);
  return rcx === rip && (result === -4n || (result <= -512n && result >= -516n));
}

/** The OS id of the owner of the glibc mutex or the runtime's lock that the thread waits for; 0 while it changes hands. */
export function nativeLockOwner(thread: ManagedThread): number | undefined {
  const call = futexCallOf(thread);
  const { nativeRecords } = thread.clr.access;
  if (call?.operation === Operation.waitBitsetPrivate) return nativeRecords.criticalSectionOwner(call.word);
  if (call?.operation !== Operation.waitPrivate || call.expected !== HELD_WITH_WAITERS) return undefined;
  return ifReadable(() => nativeRecords.pthreadMutexOwner(call.word));
}

function callArguments(registers: Partial<Registers>): (bigint | undefined)[] {
  const { rip, rcx, rdi, rsi, rdx, r10, x0, x1, x2, x3, x8 } = registers;
  if (x8 === ARM64_FUTEX) return [x0, x1, x2, x3];
  // On x64 the call's number is overwritten, but `syscall` leaves its return address in rcx.
  return rcx === rip ? [rdi, rsi, rdx, r10] : [];
}
