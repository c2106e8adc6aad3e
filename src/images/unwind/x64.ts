import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import { WORD_64 } from '../../common/sizes.js';
import { numberedRegisters } from '../../minidump/context.js';
import type { Memory } from '../../minidump/memory.js';
import type { FrameRegisters, Processor } from './frame-registers.js';
import { type Epilog, epilogAt, RSP } from './x64-epilog.js';
import { FIRST_XMM, FUNCTION_ENTRY, readUnwindInfo, type UnwindInfo } from './x64-unwind-info.js';

const CONTEXT = { rax: 0x78, rip: 0xf8, xmm0: 0x1a0 };
const MACHINE_FRAME_RSP = 3 * WORD_64;

const NAMES = [
  ...['rax', 'rcx', 'rdx', 'rbx', 'rsp', 'rbp', 'rsi', 'rdi'],
  ...numberedRegisters('r', 8, 15),
  ...numberedRegisters('xmm', 0, 15),
];
const DWARF_ORDER = ['rax', 'rdx', 'rcx', 'rbx', 'rsi', 'rdi', 'rbp', 'rsp', ...numberedRegisters('r', 8, 15)];

function x64(calleeSaved: readonly string[]): Processor {
  return {
    architecture: 'x64',
    registerNames: NAMES,
    firstVectorRegister: FIRST_XMM,
    stackPointer: RSP,
    framePointer: NAMES.indexOf('rbp'),
    calleeSaved: calleeSaved.map((name) => NAMES.indexOf(name)),
    dwarfColumns: new Map(DWARF_ORDER.map((name, column) => [column, NAMES.indexOf(name)])),
    contextOffsets: NAMES.map((_, register) =>
      register < FIRST_XMM ? CONTEXT.rax + register * WORD_64 : CONTEXT.xmm0 + (register - FIRST_XMM) * 2 * WORD_64,
    ),
    contextIpOffset: CONTEXT.rip,
    instructionPointerName: 'rip',
    unwind,
    unwindLeaf: (registers) => popReturnAddress(registers.acrossCall()),
    functionEntrySize: FUNCTION_ENTRY.size,
    functionEnd: (memory, base, entry) => base + memory.u32(entry + FUNCTION_ENTRY.end),
  };
}

const SAVED_EVERYWHERE = ['rbx', 'rbp', ...numberedRegisters('r', 12, 15)];
export const X64_UNIX = x64(SAVED_EVERYWHERE);
export const X64_WINDOWS = x64([...SAVED_EVERYWHERE, 'rsi', 'rdi', ...numberedRegisters('xmm', 6, 15)]);

const unwindInfos = perOwner((memory: Memory) =>
  memoize((base: Address) => memoize((entry: Address) => readUnwindInfo(memory, base, entry))),
);

function unwind(registers: FrameRegisters, base: Address, entry: Address, isInterrupted: boolean): FrameRegisters {
  const { memory } = registers.machine;
  const info = unwindInfos(memory)(base)(entry);
  const isPastProlog = registers.ip - info.start >= info.prologSize;
  const epilog = isInterrupted && isPastProlog ? epilogAt(memory, registers.ip, info) : undefined;
  return epilog ? finishEpilog(registers, epilog) : undoProlog(registers, info);
}

function finishEpilog(registers: FrameRegisters, { base, offset, pops }: Epilog): FrameRegisters {
  const caller = registers.acrossCall();
  caller.sp = registers.pointer(base) + offset;
  for (const register of pops) pop(caller, register);
  return popReturnAddress(caller);
}

function undoProlog(registers: FrameRegisters, info: UnwindInfo): FrameRegisters {
  const { memory } = registers.machine;
  const caller = registers.acrossCall();
  const frameBase = findFrameBase(registers, info);
  for (let part: UnwindInfo | undefined = info; part; part = part.parent) {
    const reached = part === info ? registers.ip - info.start : Infinity;
    for (const step of part.steps) {
      if (step.end > reached) continue;
      if (step.kind === 'push') pop(caller, step.register);
      else if (step.kind === 'allocate') caller.sp += step.size;
      else if (step.kind === 'setFrame') caller.sp = frameBase;
      else if (step.kind === 'save') restore(caller, step.register, frameBase + step.offset);
      else {
        const machineFrame = caller.sp + (step.hasErrorCode ? WORD_64 : 0);
        caller.ip = memory.pointer(machineFrame);
        caller.sp = memory.pointer(machineFrame + MACHINE_FRAME_RSP);
        return caller;
      }
    }
  }
  return popReturnAddress(caller);
}

/** SP as the prolog left it. After a stackalloc only the frame register still tells. */
function findFrameBase(registers: FrameRegisters, info: UnwindInfo): Address {
  for (let part: UnwindInfo | undefined = info; part; part = part.parent) {
    for (const step of part.steps) {
      if (step.kind === 'setFrame' && (part !== info || step.end <= registers.ip - info.start)) {
        return registers.pointer(part.frameRegister) - step.offset;
      }
    }
  }
  return registers.sp;
}

function pop(caller: FrameRegisters, register: number): void {
  restore(caller, register, caller.sp);
  caller.sp += WORD_64;
}

/** A scratch register is pushed only to make room, and says nothing of the caller. */
function restore(caller: FrameRegisters, register: number, from: Address): void {
  if (caller.machine.processor.calleeSaved.includes(register)) caller.restore(register, from);
}

function popReturnAddress(caller: FrameRegisters): FrameRegisters {
  caller.ip = caller.machine.memory.pointer(caller.sp);
  caller.sp += WORD_64;
  return caller;
}
