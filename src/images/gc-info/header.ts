import { type BitReader, damagedGcInfo } from './bit-reader.js';
import { type Encoding, offsetUnit } from './encoding.js';
import { STACK_UNIT } from './slots.js';

const Flags = {
  bits: 10,
  varArgs: 0x1,
  cookie: 0x4,
  pspSlot: 0x8,
  genericContext: 0x30,
  contextShift: 4,
  stackBaseRegister: 0x40,
  reportOnlyLeaf: 0x80,
  editAndContinue: 0x100,
  reversePInvoke: 0x200,
};
const CONTEXT_KINDS = [undefined, 'methodTable', 'methodDesc', 'this'] as const;
const MOST_ENTRIES = 1 << 20;

/** Half-open, in offset units. */
export interface CodeRange {
  readonly start: number;
  readonly end: number;
}

export interface Header {
  readonly codeSize: number;
  /** 0 unless the method has a cookie or a generic context. */
  readonly prologSize: number;
  /** The guard against buffer overruns: its offset from the caller's SP, and the code in which it is set. */
  readonly cookie: { readonly offset: number; readonly start: number; readonly end: number } | undefined;
  readonly pspOffset: number | undefined;
  /** Like `genericContext`, but also where the context is `this`. */
  readonly contextSlot: { readonly offset: number; readonly kind: 'methodTable' | 'methodDesc' | 'this' } | undefined;
  readonly isVarArgs: boolean;
  /** On x64. Other processors use the flag for tail calls. */
  readonly reportsOnlyLeaf: boolean;
  /** Only before format 4. */
  readonly returnKind: number | undefined;
  /** What slots with the base `frame` count from. */
  readonly stackBaseRegister: number | undefined;
  /** Where shared generic code keeps its hidden argument, from the end of its prolog on. */
  readonly genericContext: { readonly offset: number; readonly prologSize: number } | undefined;
  /** The bytes above SP that hold the arguments of calls, and so belong to the callee. */
  /** Where a method that native code calls keeps the runtime's record of that call. */
  readonly reversePInvokeOffset?: number;
  readonly outgoingAreaSize: number;
  /** The calls at which liveness is recorded, in offset units. */
  readonly safePoints: readonly number[];
  /** Where liveness is recorded for every instruction. */
  readonly ranges: readonly CodeRange[];
}

/** All that comes before the table of slots. */
export function readHeader(reader: BitReader, encoding: Encoding): Header {
  const { bases, returnKindBits, framePointer } = encoding;
  const isFat = reader.flag();
  const flags = isFat ? reader.bits(Flags.bits) : reader.flag() ? Flags.stackBaseRegister : 0;
  const returned = reader.bits(isFat ? returnKindBits.fat : returnKindBits.slim);
  const codeLength = reader.unsigned(bases.codeLength);

  const hasProlog = flags & (Flags.cookie | Flags.genericContext);
  const prologSize = hasProlog ? (reader.unsigned(bases.prologSize) + 1) * offsetUnit(encoding) : 0;
  const codeSize = codeLength * encoding.codeUnit;
  const specialSlot = (): number => reader.signed(bases.specialSlot) * STACK_UNIT;
  const cookie =
    flags & Flags.cookie
      ? {
          start: prologSize,
          end: codeSize - reader.unsigned(bases.epilogSize) * offsetUnit(encoding),
          offset: specialSlot(),
        }
      : undefined;
  const pspOffset = encoding.hasPspSlot && flags & Flags.pspSlot ? specialSlot() : undefined;
  const kind = CONTEXT_KINDS[(flags & Flags.genericContext) >> Flags.contextShift];
  const contextSlot = kind && { kind, offset: specialSlot() };
  // `this` is a reference like any other.
  const genericContext = contextSlot && kind !== 'this' ? { offset: contextSlot.offset, prologSize } : undefined;
  const stackBaseRegister =
    flags & Flags.stackBaseRegister ? (isFat ? reader.unsigned(bases.stackBaseRegister) : 0) ^ framePointer : undefined;
  if (flags & Flags.editAndContinue) {
    for (let size = 0; size < encoding.editAndContinueSizes; size++) reader.unsigned(bases.editAndContinueSize);
  }
  const reversePInvokeOffset = flags & Flags.reversePInvoke ? specialSlot() : undefined;
  const outgoingAreaSize = isFat ? reader.unsigned(bases.outgoingAreaSize) * STACK_UNIT : 0;

  const safePointCount = reader.unsigned(bases.safePointCount);
  const rangeCount = isFat ? reader.unsigned(bases.rangeCount) : 0;
  if (safePointCount + rangeCount > MOST_ENTRIES || codeLength === 0) throw damagedGcInfo();
  const offsetWidth = 32 - Math.clz32(codeSize / offsetUnit(encoding) - 1);
  const safePoints = Array.from({ length: safePointCount }, () => reader.bits(offsetWidth));
  let end = 0;
  const ranges = Array.from({ length: rangeCount }, () => {
    const start = end + reader.unsigned(bases.rangeGap);
    end = start + reader.unsigned(bases.rangeLength) + 1;
    return { start, end };
  });
  return {
    codeSize,
    prologSize,
    cookie,
    pspOffset,
    contextSlot,
    isVarArgs: (flags & Flags.varArgs) !== 0,
    reportsOnlyLeaf: (flags & Flags.reportOnlyLeaf) !== 0,
    returnKind: returnKindBits.slim > 0 ? returned : undefined,
    stackBaseRegister,
    genericContext,
    reversePInvokeOffset,
    outgoingAreaSize,
    safePoints,
    ranges,
  };
}
