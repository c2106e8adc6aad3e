import type { Address } from '../../../common/hex.js';
import type { Structs } from '../../layout/structs.js';
import { x86CodeSize } from '../../../images/gc-info/x86/header.js';

/** What finding code needs to know of a processor's unwind data. `entry` is a RUNTIME_FUNCTION whose RVAs count from `base`. */
export interface UnwindFormat {
  /** GC info gives the length of code in these. */
  readonly instructionSize: number;
  end(structs: Structs, base: Address, entry: Address): Address;
  /** Whether the function is a further piece of an earlier one, and has no prolog of its own. */
  isContinuation(structs: Structs, base: Address, entry: Address): boolean;
  /** Where the GC info of precompiled code lies, which is after its unwind data. */
  gcInfo(structs: Structs, base: Address, entry: Address): Address;
}

const X64Info = { codeCount: 2, codes: 4, codeSize: 2, chained: 0x20 };
const WORD_SIZE = 4;
const Packed = { kind: 3, fragment: 2, lengthShift: 2, length: 0x7ff };
const Xdata = { length: 0x3ffff, singleEpilog: 1 << 21, epilogsShift: 22, epilogs: 0x1f, codeWordsShift: 27 };
const END_CHAINED = 0xe5;
/** The RVA of the personality routine follows the unwind codes. */
const PERSONALITY_SIZE = 4;

const unwindData = (structs: Structs, entry: Address): number => structs.u32(entry, 'RuntimeFunction.UnwindData');

const X64: UnwindFormat = {
  instructionSize: 1,
  end: (structs, base, entry) => base + structs.u32(entry, 'RuntimeFunction.EndAddress'),
  isContinuation: (structs, base, entry) =>
    (structs.memory.u8(base + unwindData(structs, entry)) & X64Info.chained) !== 0,
  gcInfo(structs, base, entry) {
    const info = base + unwindData(structs, entry);
    const count = structs.memory.u8(info + X64Info.codeCount);
    return info + X64Info.codes + (count + (count & 1)) * X64Info.codeSize + PERSONALITY_SIZE;
  },
};

/** An entry has no end. Its second word is either packed unwind data or the RVA of a record, and both hold a length. */
const ARM64: UnwindFormat = {
  instructionSize: WORD_SIZE,
  end(structs, base, entry) {
    const data = unwindData(structs, entry);
    const length =
      data & Packed.kind
        ? (data >>> Packed.lengthShift) & Packed.length
        : structs.memory.u32(base + data) & Xdata.length;
    return base + structs.u32(entry, 'RuntimeFunction.BeginAddress') + length * WORD_SIZE;
  },
  isContinuation(structs, base, entry) {
    const data = unwindData(structs, entry);
    if (data & Packed.kind) return (data & Packed.kind) === Packed.fragment;
    return structs.memory.u8(arm64Codes(structs, base + data).start) === END_CHAINED;
  },
  gcInfo: (structs, base, entry) => arm64Codes(structs, base + unwindData(structs, entry)).end + PERSONALITY_SIZE,
};

/** With funclets, an entry's unwind data is only the length of its code. Without them, there is none. */
const X86: UnwindFormat = {
  instructionSize: 1,
  end(structs, base, entry) {
    const data = base + unwindData(structs, entry);
    const length = hasFunclets(structs) ? structs.memory.u32(data) : x86CodeSize(structs.memory, data);
    return base + structs.u32(entry, 'RuntimeFunction.BeginAddress') + length;
  },
  isContinuation: () => false,
  gcInfo: (structs, base, entry) => base + unwindData(structs, entry) + (hasFunclets(structs) ? WORD_SIZE : 0),
};

/** Whether handlers are functions of their own. On x86 before .NET 10 they run in their method's frame. */
export function hasFunclets(structs: Structs): boolean {
  return structs.has('RealCodeHeader.UnwindInfos');
}

export function unwindFormat({ layout }: Structs): UnwindFormat {
  return layout.architecture === 'arm64' ? ARM64 : layout.architecture === 'x86' ? X86 : X64;
}

function arm64Codes({ memory }: Structs, record: Address): { start: Address; end: Address } {
  const header = memory.u32(record);
  // Counts too large for the first word are left 0 there, and given in a second.
  const isExtended = header >>> Xdata.epilogsShift === 0;
  const epilogs = isExtended ? memory.u16(record + WORD_SIZE) : (header >>> Xdata.epilogsShift) & Xdata.epilogs;
  const codeWords = isExtended ? memory.u8(record + WORD_SIZE + 2) : header >>> Xdata.codeWordsShift;
  const start = record + ((isExtended ? 2 : 1) + (header & Xdata.singleEpilog ? 0 : epilogs)) * WORD_SIZE;
  return { start, end: start + codeWords * WORD_SIZE };
}
