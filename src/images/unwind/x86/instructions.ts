// What an x86 instruction does to the registers and the stack, as far as finding a caller needs to know.
import { createRequire } from 'node:module';
import type * as Iced from 'iced-x86';
import type { Address } from '../../../common/hex.js';
import { lazy, memoize, perOwner } from '../../../common/memo.js';
import type { Memory } from '../../../minidump/memory.js';

const LONGEST_INSTRUCTION = 15;

/** A constant, a register, or a register plus a constant; with `isInMemory`, the word at that address. */
export interface Operand {
  readonly register?: number;
  readonly constant: number;
  readonly isInMemory: boolean;
}

/** An operand that is undefined is one that is not followed, such as an element of an array or a byte. */
type Effect =
  | { readonly kind: 'push' | 'pop' | 'call' | 'jump' | 'branch'; readonly operand: Operand | undefined }
  | { readonly kind: 'assign'; readonly to: Operand | undefined; readonly from: Operand | undefined }
  | { readonly kind: 'return'; readonly poppedBytes: number }
  | { readonly kind: 'leave' };

export type Instruction = Effect & { readonly next: Address };

// Loaded here because compiling its WebAssembly takes longer than most commands.
export const iced = lazy(() => createRequire(import.meta.url)('iced-x86') as typeof Iced);

/** The instruction at an address. Undefined for one that stops the thread, is invalid, or is not in the dump. */
export const instructionsIn = perOwner((memory: Memory) =>
  memoize((address: Address): Instruction | undefined => {
    const { Decoder, DecoderOptions } = iced();
    const bytes = new Uint8Array(LONGEST_INSTRUCTION);
    const decoder = new Decoder(32, bytes.subarray(0, memory.read(address, bytes)), DecoderOptions.None);
    decoder.ip = BigInt(address);
    const decoded = decoder.decode();
    const effect = effectOf(decoded);
    const instruction = effect && { ...effect, next: address + decoded.length };
    decoded.free();
    decoder.free();
    return instruction;
  }),
);

function effectOf(instruction: Iced.Instruction): Effect | undefined {
  const { FlowControl, Mnemonic } = iced();
  const first = instruction.opCount > 0 ? operandOf(instruction, 0) : undefined;
  switch (instruction.flowControl) {
    case FlowControl.Next:
      break;
    case FlowControl.Call:
    case FlowControl.IndirectCall:
      return { kind: 'call', operand: first };
    case FlowControl.UnconditionalBranch:
    case FlowControl.IndirectBranch:
      return { kind: 'jump', operand: first };
    case FlowControl.ConditionalBranch:
      return { kind: 'branch', operand: first };
    case FlowControl.Return:
      return instruction.mnemonic === Mnemonic.Ret ? { kind: 'return', poppedBytes: first?.constant ?? 0 } : undefined;
    default:
      return undefined;
  }
  const second = instruction.opCount > 1 ? operandOf(instruction, 1) : undefined;
  const isRegisterAndConstant =
    first?.isInMemory === false && second?.isInMemory === false && second.register === undefined;
  switch (instruction.mnemonic) {
    case Mnemonic.Push:
    case Mnemonic.Pushfd:
      return { kind: 'push', operand: first };
    case Mnemonic.Pop:
    case Mnemonic.Popfd:
      return { kind: 'pop', operand: first };
    case Mnemonic.Leave:
      return { kind: 'leave' };
    case Mnemonic.Mov:
      return { kind: 'assign', to: first, from: second };
    case Mnemonic.Lea:
      return { kind: 'assign', to: first, from: second && { ...second, isInMemory: false } };
    case Mnemonic.Add:
    case Mnemonic.Sub: {
      const sign = instruction.mnemonic === Mnemonic.Add ? 1 : -1;
      return {
        kind: 'assign',
        to: first,
        from: isRegisterAndConstant ? { ...first, constant: sign * second.constant } : undefined,
      };
    }
    case Mnemonic.Cmp:
    case Mnemonic.Test:
      return { kind: 'assign', to: undefined, from: undefined };
    default:
      // An instruction that changes the stack in another way cannot be followed.
      return instruction.stackPointerIncrement === 0 ? { kind: 'assign', to: first, from: undefined } : undefined;
  }
}

function operandOf(instruction: Iced.Instruction, index: number): Operand | undefined {
  const { OpKind, Register, RegisterExt } = iced();
  switch (instruction.opKind(index)) {
    case OpKind.NearBranch32:
      return { constant: instruction.nearBranch32, isInMemory: false };
    case OpKind.Immediate16:
    case OpKind.Immediate32:
    case OpKind.Immediate8to32:
      return { constant: Number(BigInt.asIntN(32, instruction.immediate(index))), isInMemory: false };
    case OpKind.Register: {
      const register = instruction.opRegister(index);
      return RegisterExt.isGPR32(register)
        ? { register: register - Register.EAX, constant: 0, isInMemory: false }
        : undefined;
    }
    case OpKind.Memory: {
      const { memoryBase, memoryIndex, hasSegmentPrefix, memoryDisplacement } = instruction;
      const isAbsolute = memoryBase === Register.None;
      if (memoryIndex !== Register.None || hasSegmentPrefix || !(isAbsolute || RegisterExt.isGPR32(memoryBase)))
        return undefined;
      const constant = Number(BigInt.asIntN(32, memoryDisplacement));
      return { register: isAbsolute ? undefined : memoryBase - Register.EAX, constant, isInMemory: true };
    }
    default:
      return undefined;
  }
}
