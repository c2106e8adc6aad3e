// createdump runs inside the runtime's signal handler, so the thread's own registers show a wait for that child.
// The kernel's record of the interrupted code is searched for: a heap dump lacks the tables to unwind to it.
import { ifReadable } from '../../../common/errors.js';
import { type Address, alignUp } from '../../../common/hex.js';
import { WORD_64 } from '../../../common/sizes.js';
import { numberedRegisters } from '../../../minidump/context.js';
import type { Architecture, Dump, Registers } from '../../../minidump/dump.js';
import type { Memory } from '../../../minidump/memory.js';

export interface SignalContext {
  /** si_code */
  readonly detail: number;
  readonly address: bigint;
  readonly registers: Registers;
}

/** Offsets count from the siginfo_t. */
interface SignalFrame {
  readonly registersAt: number;
  readonly registers: readonly string[];
  /** A value that every such frame has. */
  readonly mark: { readonly at: number; readonly mask: number; readonly value: number };
}

const LONGEST_SEARCH = 1 << 16;
const SignalInfo = { signal: 0, error: 4, code: 8, address: 16 };

const FRAMES: Partial<Record<Architecture, SignalFrame>> = {
  x64: {
    registersAt: -264,
    registers: [...numberedRegisters('r', 8, 15), 'rdi', 'rsi', 'rbp', 'rbx', 'rdx', 'rax', 'rcx', 'rsp', 'rip'],
    // The code segment of user mode.
    mark: { at: -120, mask: 0xffff, value: 0x33 },
  },
  arm64: {
    registersAt: 312,
    registers: [...numberedRegisters('x', 0, 28), 'fp', 'lr', 'sp', 'pc'],
    // The magic number of the floating-point state.
    mark: { at: 592, mask: -1, value: 0x46508001 },
  },
};

/** Undefined unless a handler of `signal` is running on the stack at `sp`. */
export function findSignalContext(dump: Dump, memory: Memory, sp: Address, signal: number): SignalContext | undefined {
  const frame = FRAMES[dump.architecture];
  if (!frame) return undefined;
  const { registersAt, registers, mark } = frame;
  const isSignalInfo = (at: Address): boolean =>
    memory.i32(at + SignalInfo.signal) === signal &&
    memory.i32(at + SignalInfo.error) === 0 &&
    (ifReadable(() => memory.i32(at + mark.at) & mark.mask) ?? 0) === mark.value;
  return ifReadable(() => {
    for (let at = alignUp(sp, WORD_64); at < sp + LONGEST_SEARCH; at += WORD_64) {
      if (!isSignalInfo(at)) continue;
      const values = registers.map((name, index) => [name, memory.u64(at + registersAt + index * WORD_64)] as const);
      const [detail, address] = [memory.i32(at + SignalInfo.code), memory.u64(at + SignalInfo.address)];
      return { detail, address, registers: Object.fromEntries(values) };
    }
    return undefined;
  });
}
