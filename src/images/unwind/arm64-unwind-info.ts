// The unwind data of arm64 Windows, which the runtime writes for managed code on every system.
import { DataError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';

/** How to undo one instruction of a prolog, which is also what one instruction of an epilog does. */
export interface Step {
  /** First, SP becomes the frame pointer less this. */
  readonly belowFrame?: number;
  /** Then these are loaded, from `offset` above SP onwards. */
  readonly registers?: readonly number[];
  readonly offset?: number;
  /** Last, SP grows by this. */
  readonly release?: number;
}

export interface Sequence {
  readonly steps: readonly Step[];
  /** How many of the steps have an instruction here. The rest undo the prolog of an earlier part of the function. */
  readonly own: number;
}

/** Places and lengths count instructions. */
export interface Arm64UnwindInfo {
  readonly prolog: Sequence;
  readonly epilogs: readonly (Sequence & { readonly start: number })[];
}

export const [X19, FP, LR, SP, V0] = [19, 29, 30, 31, 32];
export const D8 = V0 + 8;
export const INSTRUCTION_SIZE = 4;

const Code = {
  large: 0xe0,
  setFrame: 0xe1,
  addFrame: 0xe2,
  nop: 0xe3,
  end: 0xe4,
  endPart: 0xe5,
  next: 0xe6,
  sign: 0xfc,
};

export function bits(word: number, first: number, count: number): number {
  return (word >>> first) & (2 ** count - 1);
}

export function recordedLength(memory: Memory, record: Address): number {
  return bits(memory.u32(record), 0, 18);
}

/** `record` is in .xdata. */
export function readRecord(memory: Memory, record: Address): Arm64UnwindInfo {
  const header = memory.u32(record);
  if (bits(header, 18, 2) !== 0) throw damaged(record);
  // Counts too large for the first word are left 0 there, and given in a second.
  const isExtended = bits(header, 22, 10) === 0;
  const epilogCount = isExtended ? memory.u16(record + 4) : bits(header, 22, 5);
  const codeWords = isExtended ? memory.u8(record + 6) : bits(header, 27, 5);
  const scopes = record + (isExtended ? 8 : 4);
  const hasOneEpilog = bits(header, 21, 1) === 1;
  const codes = memory.bytes(scopes + (hasOneEpilog ? 0 : epilogCount * 4), codeWords * 4);

  const sequences = new Map<number, Sequence>();
  const sequenceAt = (index: number): Sequence => {
    const sequence = sequences.get(index) ?? decode(codes.subarray(index), record);
    sequences.set(index, sequence);
    return sequence;
  };
  const epilogs = hasOneEpilog
    ? [atEnd(sequenceAt(epilogCount), recordedLength(memory, record))]
    : Array.from({ length: epilogCount }, (_, index) => {
        const scope = memory.u32(scopes + index * 4);
        return { ...sequenceAt(bits(scope, 22, 10)), start: bits(scope, 0, 18) };
      });
  return { prolog: sequenceAt(0), epilogs };
}

/** An epilog whose return is the function's last instruction. */
export function atEnd(epilog: Sequence, length: number): Arm64UnwindInfo['epilogs'][number] {
  return { ...epilog, start: length - epilog.own - 1 };
}

function decode(codes: Buffer, record: Address): Sequence {
  const steps: Step[] = [];
  let own: number | undefined;
  let laterPairs = 0;
  for (let at = 0; at < codes.length && codes[at] !== Code.end;) {
    const first = codes[at];
    const size = first === Code.large ? 4 : (first >= 0xc0 && first < 0xe0) || first === Code.addFrame ? 2 : 1;
    if (at + size > codes.length) throw damaged(record);
    const code = codes.readUIntBE(at, size);
    at += size;
    if (first === Code.endPart) own ??= steps.length;
    else if (first === Code.next) laterPairs++;
    else {
      const step = stepOf(first, code);
      if (!step || (laterPairs > 0 && step.registers?.length !== 2)) throw damaged(record);
      const { registers = [], offset = 0 } = step;
      for (; laterPairs > 0; laterPairs--) {
        steps.push({ registers: registers.map((it) => it + 2 * laterPairs), offset: offset + 16 * laterPairs });
      }
      steps.push(step);
    }
  }
  if (laterPairs > 0) throw damaged(record);
  return { steps, own: own ?? steps.length };
}

function stepOf(first: number, code: number): Step | undefined {
  const pair = (register: number): number[] => [register, register + 1];
  const at = (registers: number[]): Step => ({ registers, offset: bits(code, 0, 6) * 8 });
  const pushed = (registers: number[], width = 6): Step => ({ registers, release: (bits(code, 0, width) + 1) * 8 });
  if (first < 0x20) return { release: code * 16 };
  if (first < 0x40) return { registers: pair(X19), release: bits(code, 0, 5) * 8 };
  if (first < 0x80) return at(pair(FP));
  if (first < 0xc0) return pushed(pair(FP));
  if (first < 0xc8) return { release: bits(code, 0, 11) * 16 };
  if (first < 0xcc) return at(pair(X19 + bits(code, 6, 4)));
  if (first < 0xd0) return pushed(pair(X19 + bits(code, 6, 4)));
  if (first < 0xd4) return at([X19 + bits(code, 6, 4)]);
  if (first < 0xd6) return pushed([X19 + bits(code, 5, 4)], 5);
  if (first < 0xd8) return at([X19 + 2 * bits(code, 6, 3), LR]);
  if (first < 0xda) return at(pair(D8 + bits(code, 6, 3)));
  if (first < 0xdc) return pushed(pair(D8 + bits(code, 6, 3)));
  if (first < 0xde) return at([D8 + bits(code, 6, 3)]);
  if (first < 0xdf) return pushed([D8 + bits(code, 5, 3)], 5);
  if (first === Code.large) return { release: bits(code, 0, 24) * 16 };
  if (first === Code.setFrame) return { belowFrame: 0 };
  if (first === Code.addFrame) return { belowFrame: bits(code, 0, 8) * 8 };
  return first === Code.nop || first === Code.sign ? {} : undefined;
}

export function damaged(at: Address): DataError {
  return new DataError(`the unwind data at ${prefixedHex(at)} is damaged`);
}
