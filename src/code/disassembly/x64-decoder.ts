import type * as Iced from 'iced-x86';
import type { Address } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import { iced } from '../../images/unwind/x86/instructions.js';

const MNEMONIC_WIDTH = 8;

/** A constant, a register, or a register's value plus a constant. Registers are iced's numbers for their full width. */
export interface Operand {
  readonly register?: number;
  readonly constant: Address;
  /** Whether the value is the one in memory at that address. */
  readonly isInMemory: boolean;
}

export interface DecodedInstruction {
  readonly address: Address;
  readonly bytes: Buffer;
  /** The instruction in Intel's syntax. */
  readonly text: string;
  /** Where a call or jump goes. */
  readonly branch?: Operand;
  /** Set for an instruction that changes no register but this one, and the flags. Its value may be unknown. */
  readonly assigns?: { readonly register?: number; readonly value?: Operand };
}

const formatter = lazy(() => {
  const { Formatter, FormatterSyntax, MemorySizeOptions } = iced();
  return Object.assign(new Formatter(FormatterSyntax.Intel), {
    firstOperandCharIndex: MNEMONIC_WIDTH,
    hexPrefix: '0x',
    hexSuffix: '',
    uppercaseHex: false,
    branchLeadingZeros: false,
    showBranchSize: false,
    memorySizeOptions: MemorySizeOptions.Always,
  });
});

/** Decodes at most `count` instructions. An instruction that is cut off by the end of the bytes is left out. */
export function decodeX64(code: Buffer, start: Address, count: number): DecodedInstruction[] {
  const { Decoder, DecoderError, DecoderOptions, Instruction } = iced();
  const decoder = new Decoder(64, code, DecoderOptions.None);
  const instruction = new Instruction();
  const decoded: DecodedInstruction[] = [];
  for (let offset = 0; offset < code.length && decoded.length < count;) {
    decoder.position = offset;
    decoder.ip = BigInt(start + offset);
    decoder.decodeOut(instruction);
    if (decoder.lastError === DecoderError.NoMoreBytes) break;
    const length = instruction.isInvalid ? 1 : instruction.length;
    decoded.push({
      address: start + offset,
      bytes: code.subarray(offset, offset + length),
      text: formatter().format(instruction),
      ...effectOf(instruction),
    });
    offset += length;
  }
  instruction.free();
  decoder.free();
  return decoded;
}

function effectOf(instruction: Iced.Instruction): Pick<DecodedInstruction, 'branch' | 'assigns'> {
  const { Mnemonic, OpKind, RegisterExt } = iced();
  const { mnemonic, op0Kind, op0Register } = instruction;
  if (op0Kind === OpKind.NearBranch64 || mnemonic === Mnemonic.Call || mnemonic === Mnemonic.Jmp) {
    return { branch: operandOf(instruction, 0) };
  }
  if (![Mnemonic.Mov, Mnemonic.Lea, Mnemonic.Xor, Mnemonic.Cmp].includes(mnemonic)) return {};
  if (op0Kind !== OpKind.Register || mnemonic === Mnemonic.Cmp) return { assigns: {} };
  const source = mnemonic !== Mnemonic.Xor && RegisterExt.isGPR64(op0Register) ? operandOf(instruction, 1) : undefined;
  const value = source && mnemonic === Mnemonic.Lea ? { ...source, isInMemory: false } : source;
  return { assigns: { register: RegisterExt.fullRegister(op0Register), value } };
}

function operandOf(instruction: Iced.Instruction, index: number): Operand | undefined {
  const { OpKind, Register } = iced();
  switch (instruction.opKind(index)) {
    case OpKind.NearBranch64:
      return { constant: Number(instruction.nearBranchTarget), isInMemory: false };
    case OpKind.Immediate64:
      return { constant: Number(instruction.immediate64), isInMemory: false };
    case OpKind.Register:
      return { register: instruction.opRegister(index), constant: 0, isInMemory: false };
    case OpKind.Memory: {
      const { memoryBase, memoryIndex, hasSegmentPrefix, memoryDisplacement } = instruction;
      if (memoryIndex !== Register.None || hasSegmentPrefix) return undefined;
      // iced has already added rip to the displacement.
      const register = memoryBase === Register.None || memoryBase === Register.RIP ? undefined : memoryBase;
      return { register, constant: Number(BigInt.asIntN(64, memoryDisplacement)), isInMemory: true };
    }
    default:
      return undefined;
  }
}
