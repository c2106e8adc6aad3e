import { CommandError, UsageError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import {
  dataName,
  directTarget,
  indirectTarget,
  type NamedTarget,
  type NativeProcess,
  type ObjectPreview,
} from './address-names.js';
import { type DecodedInstruction, decodeX64, type Operand } from './x64-decoder.js';

const LONGEST_INSTRUCTION = 15;
const MOST_INSTRUCTIONS = 1_000_000;

export interface Instruction extends Pick<DecodedInstruction, 'address' | 'bytes' | 'text'> {
  /** What the instruction calls or jumps to outside the listing, or the type or literal whose address it loads. */
  readonly target?: NamedTarget;
}

export interface Listing {
  readonly instructions: readonly Instruction[];
  /** The address after the last instruction. */
  readonly end: Address;
  /** Whether the dump lacks the code at `end`. */
  readonly isCut: boolean;
}

/** A register's value, or the cell from which it was loaded. */
type KnownValue = Omit<Operand, 'register'>;

export function requireX64({ dump: { architecture } }: NativeProcess): void {
  if (architecture === 'x64') return;
  throw new CommandError(
    `only x64 code can be disassembled, and this dump is ${architecture}. "dumpil" shows a method's IL, and "dd" its code as words.`,
  );
}

/** Disassembles `size` bytes or `count` instructions from `start`. */
export function disassemble(
  native: NativeProcess,
  clr: ManagedProcess | undefined,
  range: { readonly start: Address } & ({ readonly size: number } | { readonly count: number }),
  preview: ObjectPreview,
): Listing {
  requireX64(native);
  const { start } = range;
  const count = 'count' in range ? range.count : MOST_INSTRUCTIONS;
  if (count > MOST_INSTRUCTIONS) throw new UsageError(`at most ${MOST_INSTRUCTIONS} instructions are listed.`);
  const code = Buffer.alloc(Math.min('size' in range ? range.size : Infinity, count * LONGEST_INSTRUCTION));
  const held = native.memory.read(start, code);
  const decoded = decodeX64(code.subarray(0, held), start, count);
  const end = start + decoded.reduce((size, { bytes }) => size + bytes.length, 0);

  const isInside = (address: Address): boolean => address > start && address < end;
  const instructions = Array.from(withKnownValues(decoded), ([{ address, bytes, text, branch }, known]) => {
    const targetOf = ({ constant, isInMemory }: KnownValue): NamedTarget | undefined => {
      if (!Number.isSafeInteger(constant) || constant <= 0) return undefined;
      if (branch && isInMemory) return indirectTarget(native, clr, constant);
      if (branch) return isInside(constant) ? undefined : directTarget(native, clr, constant);
      const name = clr && !isInMemory ? dataName(clr, constant, preview) : undefined;
      return name === undefined ? undefined : { address: constant, name };
    };
    return { address, bytes, text, target: known && targetOf(known) };
  });
  return { instructions, end, isCut: held < code.length && decoded.length < count };
}

/** Each instruction with its branch's target or the constant it loads. Compilers put a call's cell in a register first. */
function* withKnownValues(
  code: readonly DecodedInstruction[],
): Generator<[DecodedInstruction, KnownValue | undefined]> {
  const joins = new Set(code.map(({ branch }) => branch?.constant));
  const registers = new Map<number, KnownValue | undefined>();
  const evaluate = (operand: Operand | undefined): KnownValue | undefined => {
    if (operand?.register === undefined) return operand;
    const base = registers.get(operand.register);
    if (base?.isInMemory) return operand.isInMemory || operand.constant !== 0 ? undefined : base;
    return base && { constant: base.constant + operand.constant, isInMemory: operand.isInMemory };
  };
  for (const instruction of code) {
    const { address, branch, assigns } = instruction;
    if (joins.has(address)) registers.clear();
    const known = evaluate(branch ?? assigns?.value);
    yield [instruction, branch || assigns?.value?.register === undefined ? known : undefined];
    if (!assigns) registers.clear();
    else if (assigns.register !== undefined) registers.set(assigns.register, known);
  }
}
