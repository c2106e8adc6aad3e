import { DataError } from '../../common/errors.js';
import type { Architecture } from '../../minidump/dump.js';

/** The width of the chunks in which each kind of number is written. */
const X64_BASES = {
  codeLength: 8,
  prologSize: 5,
  epilogSize: 3,
  specialSlot: 6,
  stackBaseRegister: 3,
  editAndContinueSize: 4,
  outgoingAreaSize: 3,
  safePointCount: 2,
  rangeCount: 1,
  rangeGap: 6,
  rangeLength: 6,
  registerCount: 2,
  stackSlotCount: 2,
  untrackedCount: 1,
  register: 3,
  registerDelta: 2,
  stackSlot: 6,
  stackSlotDelta: 4,
  pointerWidth: 3,
  run: 2,
  skip: 4,
};

interface ProcessorEncoding {
  readonly bases: Readonly<typeof X64_BASES>;
  /** A method's length is stored in units of this many bytes. */
  readonly codeUnit: number;
  /** The stack base register is stored as its difference, bit by bit, from this one. */
  readonly framePointer: number;
  readonly editAndContinueSizes: number;
}

interface FormatEncoding {
  readonly returnKindBits: { readonly slim: number; readonly fat: number };
  readonly hasPspSlot: boolean;
  /** How many bytes before its return address a call's liveness is recorded. */
  readonly callBias: number;
}

export type Encoding = ProcessorEncoding & FormatEncoding;

const PROCESSORS: Partial<Record<Architecture, ProcessorEncoding>> = {
  x64: { bases: X64_BASES, codeUnit: 1, framePointer: 5, editAndContinueSizes: 1 },
  arm64: {
    bases: { ...X64_BASES, stackBaseRegister: 2, safePointCount: 3, registerCount: 3 },
    codeUnit: 4,
    framePointer: 29,
    editAndContinueSizes: 2,
  },
};

const CURRENT_FORMAT: FormatEncoding = { returnKindBits: { slim: 0, fat: 0 }, hasPspSlot: false, callBias: 0 };

/** Format 3 is that of .NET 8 and 9, 4 of .NET 10, and 5 of .NET 11, which changed nothing for these processors. */
const FORMATS: Partial<Record<number, FormatEncoding>> = {
  3: { returnKindBits: { slim: 2, fat: 4 }, hasPspSlot: true, callBias: 1 },
  4: CURRENT_FORMAT,
  5: CURRENT_FORMAT,
};

export function encodingOf(architecture: Architecture, version: number): Encoding {
  const [processor, format] = [PROCESSORS[architecture], FORMATS[version]];
  if (!processor || !format) throw new DataError(`GC info of format ${version} on ${architecture} cannot be read`);
  return { ...processor, ...format };
}

/** Offsets into the code are stored in this many bytes. A format that records a call inside its instruction needs each byte. */
export function offsetUnit({ codeUnit, callBias }: Encoding): number {
  return callBias === 0 ? codeUnit : 1;
}
