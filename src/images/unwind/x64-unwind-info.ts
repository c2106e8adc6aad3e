// The unwind data of x64 Windows, which the runtime writes for managed code on every system.
import { DataError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';

/** What one instruction of a prolog did. `end` is the offset just past it. */
export type PrologStep = { readonly end: number } & (
  | { readonly kind: 'push'; readonly register: number }
  | { readonly kind: 'allocate'; readonly size: number }
  | { readonly kind: 'setFrame'; readonly offset: number }
  | { readonly kind: 'save'; readonly register: number; readonly offset: number }
  | { readonly kind: 'machineFrame'; readonly hasErrorCode: boolean }
);

/** A function, a funclet, or a part of one. */
export interface UnwindInfo {
  readonly start: Address;
  readonly end: Address;
  readonly prologSize: number;
  /** 0 if the function reports none. */
  readonly frameRegister: number;
  /** Last instruction first. */
  readonly steps: readonly PrologStep[];
  /** The part whose prolog ran before this one's. */
  readonly parent?: UnwindInfo;
}

export const FIRST_XMM = 16;

const Operation = {
  push: 0,
  allocateLarge: 1,
  allocateSmall: 2,
  setFrame: 3,
  save: 4,
  saveFar: 5,
  epilog: 6,
  saveXmm: 8,
  saveXmmFar: 9,
  machineFrame: 10,
  /** Only the runtime on Unix writes this, for a frame pointer more than 240 bytes above SP. */
  setFrameLarge: 11,
} as const;

export const FUNCTION_ENTRY = { size: 12, start: 0, end: 4, unwindInfo: 8 };
const HEADER = { versionAndFlags: 0, prologSize: 1, slotCount: 2, frame: 3, slots: 4 };
const SLOT_SIZE = 2;
const CHAINED_FLAG = 4 << 3;
const LONGEST_CHAIN = 32;

/** `entry` is the address of a RUNTIME_FUNCTION. */
export function readUnwindInfo(memory: Memory, base: Address, entry: Address, depth = 0): UnwindInfo {
  const info = base + memory.u32(entry + FUNCTION_ENTRY.unwindInfo);
  const versionAndFlags = memory.u8(info + HEADER.versionAndFlags);
  const version = versionAndFlags & 7;
  if (version < 1 || version > 2 || depth > LONGEST_CHAIN) throw damaged(info);
  const slotCount = memory.u8(info + HEADER.slotCount);
  const frame = memory.u8(info + HEADER.frame);
  const afterSlots = info + HEADER.slots + (slotCount + (slotCount & 1)) * SLOT_SIZE;
  return {
    start: base + memory.u32(entry + FUNCTION_ENTRY.start),
    end: base + memory.u32(entry + FUNCTION_ENTRY.end),
    prologSize: memory.u8(info + HEADER.prologSize),
    frameRegister: frame & 15,
    steps: readSteps(memory, info, slotCount, frame >> 4),
    parent: versionAndFlags & CHAINED_FLAG ? readUnwindInfo(memory, base, afterSlots, depth + 1) : undefined,
  };
}

function readSteps(memory: Memory, info: Address, slotCount: number, frameOffset: number): PrologStep[] {
  let slot = 0;
  const short = (): number => {
    if (slot === slotCount) throw damaged(info);
    return memory.u16(info + HEADER.slots + slot++ * SLOT_SIZE);
  };
  const long = (): number => short() + short() * 0x1_0000;

  const steps: PrologStep[] = [];
  while (slot < slotCount) {
    const code = short();
    const [end, operand] = [code & 0xff, code >> 12];
    switch ((code >> 8) & 15) {
      case Operation.push:
        steps.push({ end, kind: 'push', register: operand });
        break;
      case Operation.allocateLarge:
        steps.push({ end, kind: 'allocate', size: operand === 0 ? short() * 8 : long() });
        break;
      case Operation.allocateSmall:
        steps.push({ end, kind: 'allocate', size: (operand + 1) * 8 });
        break;
      case Operation.setFrame:
        steps.push({ end, kind: 'setFrame', offset: frameOffset * 16 });
        break;
      case Operation.setFrameLarge:
        steps.push({ end, kind: 'setFrame', offset: long() * 16 });
        break;
      case Operation.save:
        steps.push({ end, kind: 'save', register: operand, offset: short() * 8 });
        break;
      case Operation.saveFar:
        steps.push({ end, kind: 'save', register: operand, offset: long() });
        break;
      case Operation.saveXmm:
        steps.push({ end, kind: 'save', register: FIRST_XMM + operand, offset: short() * 16 });
        break;
      case Operation.saveXmmFar:
        steps.push({ end, kind: 'save', register: FIRST_XMM + operand, offset: long() });
        break;
      case Operation.machineFrame:
        steps.push({ end, kind: 'machineFrame', hasErrorCode: operand !== 0 });
        break;
      case Operation.epilog:
        // Version 2 lists where the epilogs are. Reading the code tells the same.
        break;
      default:
        throw damaged(info);
    }
  }
  return steps;
}

function damaged(info: Address): DataError {
  return new DataError(`the unwind data at ${prefixedHex(info)} is damaged`);
}
