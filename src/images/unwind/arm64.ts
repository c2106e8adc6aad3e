import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import { WORD_64 } from '../../common/sizes.js';
import { numberedRegisters } from '../../minidump/context.js';
import type { Memory } from '../../minidump/memory.js';
import { isPacked, packedLength, unpack } from './arm64-packed.js';
import {
  type Arm64UnwindInfo,
  D8,
  FP,
  INSTRUCTION_SIZE,
  LR,
  readRecord,
  recordedLength,
  SP,
  type Step,
  V0,
  X19,
} from './arm64-unwind-info.js';
import type { FrameRegisters, Processor } from './frame-registers.js';

const CONTEXT = { x0: 8, pc: 0x108, v0: 0x110 };
const FUNCTION_ENTRY = { size: 8, start: 0, data: 4 };
const DWARF_V0 = 64;

const NAMES = [...numberedRegisters('x', 0, 28), 'fp', 'lr', 'sp', ...numberedRegisters('v', 0, 31)];
const NUMBERS = [...NAMES.keys()];

export const ARM64: Processor = {
  architecture: 'arm64',
  registerNames: NAMES,
  firstVectorRegister: V0,
  stackPointer: SP,
  framePointer: FP,
  linkRegister: LR,
  calleeSaved: [...NUMBERS.slice(X19, LR), ...NUMBERS.slice(D8, D8 + 8)],
  dwarfColumns: new Map(NUMBERS.map((register) => [register < V0 ? register : DWARF_V0 + register - V0, register])),
  contextOffsets: NUMBERS.map((it) => (it < V0 ? CONTEXT.x0 + it * WORD_64 : CONTEXT.v0 + (it - V0) * 2 * WORD_64)),
  contextIpOffset: CONTEXT.pc,
  instructionPointerName: 'pc',
  functionEntrySize: FUNCTION_ENTRY.size,
  functionEnd(memory, base, entry) {
    const data = memory.u32(entry + FUNCTION_ENTRY.data);
    const length = isPacked(data) ? packedLength(data) : recordedLength(memory, base + data);
    return base + memory.u32(entry + FUNCTION_ENTRY.start) + length * INSTRUCTION_SIZE;
  },
  unwind(registers, base, entry, isInterrupted) {
    const { memory } = registers.machine;
    const place = (registers.ip - base - memory.u32(entry + FUNCTION_ENTRY.start)) / INSTRUCTION_SIZE;
    return undo(registers, stepsFrom(unwindInfos(memory)(base)(entry), Math.floor(place), isInterrupted));
  },
  unwindLeaf: (registers) => undo(registers, []),
};

const unwindInfos = perOwner((memory: Memory) =>
  memoize((base: Address) =>
    memoize((entry: Address) => {
      const data = memory.u32(entry + FUNCTION_ENTRY.data);
      return isPacked(data) ? unpack(data, entry) : readRecord(memory, base + data);
    }),
  ),
);

/** Each step stands for one instruction, so counting tells how much of a prolog or an epilog has run. */
function stepsFrom({ prolog, epilogs }: Arm64UnwindInfo, place: number, isInterrupted: boolean): readonly Step[] {
  if (place < prolog.own) return prolog.steps.slice(prolog.own - place);
  const epilog = isInterrupted && epilogs.find(({ start, own }) => place >= start && place <= start + own);
  return epilog ? epilog.steps.slice(place - epilog.start) : prolog.steps;
}

function undo(registers: FrameRegisters, steps: readonly Step[]): FrameRegisters {
  const caller = registers.acrossCall();
  caller.move(LR, registers, LR);
  for (const { belowFrame, registers: loaded = [], offset = 0, release = 0 } of steps) {
    if (belowFrame !== undefined) caller.sp = caller.pointer(FP) - belowFrame;
    loaded.forEach((register, index) => {
      if (register === LR || ARM64.calleeSaved.includes(register))
        caller.restore(register, caller.sp + offset + index * WORD_64);
    });
    caller.sp += release;
  }
  caller.returnTo(caller.required(LR));
  caller.lose(LR);
  return caller;
}
