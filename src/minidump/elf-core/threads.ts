import { ifReadable } from '../../common/errors.js';
import {
  CONTEXT_LAYOUTS,
  decodeRegisters,
  numberedRegisters,
  registerRun,
  type RegisterSlot,
  threadState,
} from '../context.js';
import type { Architecture, Dump, DumpException, DumpThread, Registers } from '../dump.js';

/** A thread's NT_PRSTATUS, and the NT_SIGINFO and NT_FPREGSET that follow it. */
export interface ThreadNotes {
  readonly status: Buffer;
  signalInfo?: Buffer;
  floatState?: Buffer;
}

const STATUS = { 4: { signal: 12, id: 24, registers: 72 }, 8: { signal: 12, id: 32, registers: 112 } };
const SIGNAL_INFO = { 4: { size: 16, code: 8, address: 12 }, 8: { size: 24, code: 8, address: 16 } };
const FXSAVE = { size: 512, xmm0: 160 };
/** A debugger stops a healthy process with this signal to dump it. */
const SIGSTOP = 19;
/** SIGILL, SIGTRAP, SIGBUS, SIGFPE and SIGSEGV carry an address, when the kernel sent them. */
const FAULT_SIGNALS = new Set([4, 5, 7, 8, 11]);

/** The order of each processor's user_regs_struct. */
const STORED_REGISTERS = {
  x64: 'r15 r14 r13 r12 rbp rbx r11 r10 r9 r8 rax rcx rdx rsi rdi orig_rax rip cs rflags rsp ss fs_base gs_base ds es fs gs'.split(
    ' ',
  ),
  x86: 'ebx ecx edx esi edi ebp eax ds es fs gs orig_eax eip cs eflags esp ss'.split(' '),
  arm64: [...numberedRegisters('x', 0, 28), 'fp', 'lr', 'sp', 'pc', 'cpsr'],
  arm: [...numberedRegisters('r', 0, 12), 'sp', 'lr', 'pc', 'cpsr'],
};

export function readThreads(
  notes: readonly ThreadNotes[],
  architecture: Architecture,
  wordSize: 4 | 8,
): Pick<Dump, 'threads' | 'exception'> {
  const layout = STATUS[wordSize];
  const slots = registerSlots(architecture, wordSize);
  const whole = notes.filter(({ status }) => status.length >= layout.registers);
  // createdump marks only the crashed thread with the signal. The kernel marks all, and lists the crashed one first.
  const crashed = whole.find(({ status }) => ![0, SIGSTOP].includes(status.readUInt16LE(layout.signal)));
  return {
    threads: whole.map(({ status, floatState }) => ({
      osId: status.readUInt32LE(layout.id),
      ...threadState(
        architecture,
        ifReadable(() => decodeRegisters(slots, status)),
      ),
      ...(architecture === 'x64' && floatState?.length === FXSAVE.size && { vectorRegisters: readXmm(floatState) }),
    })),
    exception: crashed && readSignal(crashed, wordSize),
  };
}

/** A thread of an x64 process, from the two structures that ptrace gives. A core's notes hold the same. */
export function threadOfRegisters(osId: number, general: Uint8Array, float: Uint8Array): DumpThread {
  const status = Buffer.concat([Buffer.alloc(STATUS[8].registers), general]);
  status.writeUInt32LE(osId, STATUS[8].id);
  return readThreads([{ status, floatState: Buffer.from(float) }], 'x64', 8).threads[0];
}

/** For the NT_PRSTATUS of x64. */
export function threadIdIn(status: Buffer): number {
  return status.readUInt32LE(STATUS[8].id);
}

/** Replaces the general registers in an NT_PRSTATUS of x64. */
export function writeRegisters(status: Buffer, registers: Registers): void {
  for (const [name, value] of Object.entries(registers)) {
    const index = name.startsWith('r') ? STORED_REGISTERS.x64.indexOf(name) : -1;
    if (index >= 0) status.writeBigUInt64LE(value, STATUS[8].registers + 8 * index);
  }
}

function readXmm(floatState: Buffer): Registers {
  const half = (index: number): bigint => floatState.readBigUInt64LE(FXSAVE.xmm0 + index * 8);
  return Object.fromEntries(
    numberedRegisters('xmm', 0, 15).map((name, index) => [name, half(2 * index) | (half(2 * index + 1) << 64n)]),
  );
}

function registerSlots(architecture: Architecture, wordSize: 4 | 8): RegisterSlot[] {
  if (architecture === 'unknown') return [];
  const stored = registerRun(STATUS[wordSize].registers, wordSize, STORED_REGISTERS[architecture]);
  const shown = [...CONTEXT_LAYOUTS[architecture].registers.map(({ name }) => name), 'fs_base', 'gs_base'];
  return shown.flatMap((name) => stored.filter((slot) => slot.name === name));
}

function readSignal({ status, signalInfo }: ThreadNotes, wordSize: 4 | 8): DumpException {
  const layout = SIGNAL_INFO[wordSize];
  const code = status.readUInt16LE(STATUS[wordSize].signal);
  const signal = { osThreadId: status.readUInt32LE(STATUS[wordSize].id), code, detail: 0, address: 0n, parameters: [] };
  if (!signalInfo || signalInfo.length < layout.size) return signal;
  const detail = signalInfo.readInt32LE(layout.code);
  if (detail <= 0 || !FAULT_SIGNALS.has(code)) return { ...signal, detail };
  const address = wordSize === 8 ? signalInfo.readBigUInt64LE(layout.address) : signalInfo.readUInt32LE(layout.address);
  return { ...signal, detail, address: BigInt(address) };
}
