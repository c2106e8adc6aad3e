// The start of a method's GC info on x86, from inc/gcinfotypes.h. It also serves as the method's unwind data.
import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { lazy } from '../../../common/memo.js';
import { damagedGcInfo } from '../bit-reader.js';
import { ByteReader, type GcInfoMemory } from './byte-reader.js';
import { COMMON_HEADERS, entriesOf } from './dictionaries.js';

export const X86_WORD = 4;

/** Registers have the processor's own numbers. */
export const Register = { eax: 0, ecx: 1, edx: 2, ebx: 3, esp: 4, ebp: 5, esi: 6, edi: 7 } as const;

export interface X86Header {
  readonly codeSize: number;
  readonly prologSize: number;
  readonly epilogSize: number;
  readonly epilogStarts: readonly number[];
  /** An `aligned` frame finds its caller through ebp, and its locals through esp, which it has rounded down to 8. */
  readonly frame: 'esp' | 'ebp' | 'aligned';
  /** In the order in which the prolog pushes them. A frame pointer is pushed before these, and is not among them. */
  readonly savedRegisters: readonly number[];
  readonly localBytes: number;
  /** The bytes of arguments that the method pops as it returns. */
  readonly poppedBytes: number;
  readonly isInterruptible: boolean;
  readonly isVarArgs: boolean;
  readonly hasHandlers: boolean;
  /** Before .NET 10, a handler runs in its method's own frame. */
  readonly hasFunclets: boolean;
  readonly hasLocalloc: boolean;
  readonly hasGenericContext: boolean;
  /** The lengths of the three tables of slots, in their order. */
  readonly counts: { readonly noGcRegions: number; readonly untracked: number; readonly lifetimes: number };
  readonly slotTables: Address;
  /** The table of registers and pushed arguments. */
  readonly pointerTable: Address;
}

/** The flags that the codes from `Code.flip` on turn over, in the order of those codes. */
const FLAGS = [
  ...([
    'edi',
    'esi',
    'ebx',
    'ebp',
    'ebpFrame',
    'interruptible',
    'aligned',
    'security',
    'handlers',
    'localloc',
  ] as const),
  ...(['editable', 'lifetimes', 'manyUntracked', 'varArgs', 'profiled', 'cookie', 'synchronized', 'context'] as const),
  ...(['contextIsMethod', 'reversePInvoke'] as const),
];
type Flag = (typeof FLAGS)[number] | 'epilogAtEnd' | 'manyNoGcRegions';

const FLAG_LETTERS: Readonly<Record<string, Flag>> = {
  e: 'epilogAtEnd',
  d: 'edi',
  s: 'esi',
  b: 'ebx',
  p: 'ebp',
  F: 'ebpFrame',
  I: 'interruptible',
  H: 'handlers',
  L: 'lifetimes',
};

/** Where each run of codes starts. A code of the first runs sets a number, and one of the last adds low bits to it. */
const Code = {
  localWords: 0,
  argumentWords: 0x08,
  prologSize: 0x11,
  epilogSize: 0x22,
  epilogs: 0x2d,
  untracked: 0x37,
  flip: 0x3b,
  escape: 0x4f,
  moreLocalWords: 0x50,
  moreArgumentWords: 0x60,
  morePrologSize: 0x70,
  moreEpilogSize: 0x78,
};
/** The codes after an escape. Those below these tell the kind of the method's result. */
const Escaped = { noGcRegions: 4, manyNoGcRegions: 9 };
const MORE = 0x80;
const LONGEST_HEADER = 64;
/** Format 3 is that of .NET 8 and 9, and 4 that of .NET 10. */
const Format = { withoutFunclets: 3, withFunclets: 4 };

type Numbers = Record<
  'prologSize' | 'epilogSize' | 'epilogs' | 'argumentWords' | 'localWords' | 'untracked' | 'noGcRegions',
  number
>;

const commonHeaders = lazy(() => entriesOf(COMMON_HEADERS));

/** The length of a method and its funclets. It is all that a heap dump may hold of the GC info. */
export function x86CodeSize(memory: GcInfoMemory, address: Address): number {
  return new ByteReader(memory, address).unsigned();
}

export function readX86Header(memory: GcInfoMemory, address: Address, version: number): X86Header {
  if (!Object.values(Format).includes(version))
    throw new DataError(`GC info of format ${version} on x86 cannot be read`);
  const reader = new ByteReader(memory, address);
  const codeSize = reader.unsigned();
  const { numbers, flags } = readAdjusted(reader);
  const untracked = flags.has('manyUntracked') ? reader.unsigned() : numbers.untracked;
  const lifetimes = flags.has('lifetimes') ? reader.unsigned() : 0;
  // Offsets that nothing here needs. A synchronized method has two.
  for (const flag of ['cookie', 'synchronized', 'synchronized', 'reversePInvoke'] as const)
    if (flags.has(flag)) reader.unsigned();
  const noGcRegions = flags.has('manyNoGcRegions') ? reader.unsigned() : numbers.noGcRegions;

  const { prologSize, epilogSize } = numbers;
  let epilogStart = 0;
  const epilogStarts =
    numbers.epilogs === 1 && flags.has('epilogAtEnd')
      ? [codeSize - epilogSize]
      : Array.from({ length: numbers.epilogs }, () => (epilogStart += reader.unsigned()));

  // Short tables of slots have no stated size.
  const statedSize =
    flags.has('manyUntracked') || flags.has('lifetimes') || noGcRegions > 0 ? reader.unsigned() : undefined;
  const slotTables = reader.position;
  if (statedSize === undefined) for (let slot = 0; slot < untracked; slot++) reader.signed();

  const frame = flags.has('ebpFrame') ? 'ebp' : flags.has('aligned') ? 'aligned' : 'esp';
  const pushed = (['edi', 'esi', 'ebx', 'ebp'] as const).filter(
    (name) => flags.has(name) && (name !== 'ebp' || frame === 'esp'),
  );
  return {
    codeSize,
    prologSize,
    epilogSize,
    epilogStarts,
    frame,
    savedRegisters: pushed.map((name) => Register[name]),
    localBytes: numbers.localWords * X86_WORD,
    poppedBytes: flags.has('varArgs') ? 0 : numbers.argumentWords * X86_WORD,
    isInterruptible: flags.has('interruptible'),
    isVarArgs: flags.has('varArgs'),
    hasHandlers: flags.has('handlers'),
    hasFunclets: version === Format.withFunclets,
    hasLocalloc: flags.has('localloc'),
    hasGenericContext: flags.has('context'),
    counts: { noGcRegions, untracked, lifetimes },
    slotTables,
    pointerTable: reader.position + (statedSize ?? 0),
  };
}

/** The first byte names a common header, and each further one adjusts it. */
function readAdjusted(reader: ByteReader): { numbers: Numbers; flags: Set<Flag> } {
  let byte = reader.byte();
  const common = commonHeaders()[byte & ~MORE];
  const [prologSize, epilogSize, epilogs, argumentWords, localWords, untracked] = common.map(Number);
  const numbers: Numbers = { prologSize, epilogSize, epilogs, argumentWords, localWords, untracked, noGcRegions: 0 };
  const flags = new Set(Array.from(common[common.length - 1], (letter) => FLAG_LETTERS[letter]));
  for (let length = 1; byte & MORE; length++) {
    if (length === LONGEST_HEADER) throw damagedGcInfo();
    byte = reader.byte();
    if ((byte & ~MORE) !== Code.escape) {
      adjust(numbers, flags, byte & ~MORE);
      continue;
    }
    byte = reader.byte();
    const code = byte & ~MORE;
    if (code === Escaped.manyNoGcRegions) flags.add('manyNoGcRegions');
    else if (code >= Escaped.noGcRegions) numbers.noGcRegions = code - Escaped.noGcRegions;
  }
  return { numbers, flags };
}

function adjust(numbers: Numbers, flags: Set<Flag>, code: number): void {
  if (code >= Code.moreEpilogSize) numbers.epilogSize = numbers.epilogSize * 8 + code - Code.moreEpilogSize;
  else if (code >= Code.morePrologSize) numbers.prologSize = numbers.prologSize * 8 + code - Code.morePrologSize;
  else if (code >= Code.moreArgumentWords)
    numbers.argumentWords = numbers.argumentWords * 16 + code - Code.moreArgumentWords;
  else if (code >= Code.moreLocalWords) numbers.localWords = numbers.localWords * 16 + code - Code.moreLocalWords;
  else if (code >= Code.flip) {
    const flag = FLAGS[code - Code.flip];
    if (!flags.delete(flag)) flags.add(flag);
  } else if (code >= Code.untracked) numbers.untracked = code - Code.untracked;
  else if (code >= Code.epilogs) {
    numbers.epilogs = (code - Code.epilogs) >> 1;
    if ((code - Code.epilogs) & 1) flags.add('epilogAtEnd');
    else flags.delete('epilogAtEnd');
  } else if (code >= Code.epilogSize) numbers.epilogSize = code - Code.epilogSize;
  else if (code >= Code.prologSize) numbers.prologSize = code - Code.prologSize;
  else if (code >= Code.argumentWords) numbers.argumentWords = code - Code.argumentWords;
  else numbers.localWords = code - Code.localWords;
}

/** How far into an epilog the offset lies. Undefined outside, and at the start of one, where the frame is still whole. */
export function epilogOffset({ epilogStarts, epilogSize }: X86Header, offset: number): number | undefined {
  const start = epilogStarts.find((candidate) => offset > candidate && offset < candidate + epilogSize);
  return start === undefined ? undefined : offset - start;
}
