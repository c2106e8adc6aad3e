import { DataError } from '../common/errors.js';
import type { Architecture, DumpThread, Registers } from './dump.js';

export interface RegisterSlot {
  readonly name: string;
  readonly offset: number;
  readonly size: 2 | 4 | 8;
}

/** Where a Windows CONTEXT keeps the general registers. The runtime uses the same structure on every system. */
export interface ContextLayout {
  readonly size: number;
  readonly flagsOffset: number;
  /** The ContextFlags value that says the registers below are present. */
  readonly flags: number;
  readonly instructionPointer: string;
  readonly stackPointer: string;
  /** In the order a debugger shows them. */
  readonly registers: readonly RegisterSlot[];
}

export type KnownArchitecture = Exclude<Architecture, 'unknown'>;

/** Registers of one size that are stored one after another. */
export function registerRun(offset: number, size: RegisterSlot['size'], names: readonly string[]): RegisterSlot[] {
  return names.map((name, index) => ({ name, offset: offset + index * size, size }));
}

export function numberedRegisters(prefix: string, first: number, last: number): string[] {
  return Array.from({ length: last - first + 1 }, (_, index) => `${prefix}${first + index}`);
}

function slots(size: RegisterSlot['size'], offsets: Record<string, number>): RegisterSlot[] {
  return Object.entries(offsets).map(([name, offset]) => ({ name, offset, size }));
}

export const CONTEXT_LAYOUTS: Readonly<Record<KnownArchitecture, ContextLayout>> = {
  x64: {
    size: 0x4d0,
    flagsOffset: 0x30,
    flags: 0x10_0007,
    instructionPointer: 'rip',
    stackPointer: 'rsp',
    registers: [
      ...slots(8, { rax: 0x78, rbx: 0x90, rcx: 0x80, rdx: 0x88, rsi: 0xa8, rdi: 0xb0, rbp: 0xa0, rsp: 0x98 }),
      ...registerRun(0xb8, 8, [...numberedRegisters('r', 8, 15), 'rip']),
      ...slots(4, { rflags: 0x44 }),
      ...registerRun(0x38, 2, ['cs', 'ds', 'es', 'fs', 'gs', 'ss']),
    ],
  },
  arm64: {
    size: 0x390,
    flagsOffset: 0,
    flags: 0x40_0003,
    instructionPointer: 'pc',
    stackPointer: 'sp',
    registers: [
      ...registerRun(8, 8, [...numberedRegisters('x', 0, 28), 'fp', 'lr', 'sp', 'pc']),
      ...slots(4, { cpsr: 4 }),
    ],
  },
  x86: {
    size: 0x2cc,
    flagsOffset: 0,
    flags: 0x1_0007,
    instructionPointer: 'eip',
    stackPointer: 'esp',
    registers: [
      ...slots(4, { eax: 0xb0, ebx: 0xa4, ecx: 0xac, edx: 0xa8, esi: 0xa0, edi: 0x9c, ebp: 0xb4, esp: 0xc4 }),
      ...slots(4, { eip: 0xb8, eflags: 0xc0 }),
      ...slots(2, { cs: 0xbc, ds: 0x98, es: 0x94, fs: 0x90, gs: 0x8c, ss: 0xc8 }),
    ],
  },
  arm: {
    size: 0x1a0,
    flagsOffset: 0,
    flags: 0x20_0003,
    instructionPointer: 'pc',
    stackPointer: 'sp',
    registers: registerRun(4, 4, [...numberedRegisters('r', 0, 12), 'sp', 'lr', 'pc', 'cpsr']),
  },
};

/** Throws DataError if `bytes` end before the last register. */
export function decodeRegisters(layout: readonly RegisterSlot[], bytes: Buffer): Registers {
  const registers: Record<string, bigint> = {};
  for (const { name, offset, size } of layout) {
    if (offset + size > bytes.length) throw new DataError(`a thread's context ends before register ${name}`);
    registers[name] = size === 8 ? bytes.readBigUInt64LE(offset) : BigInt(bytes.readUIntLE(offset, size));
  }
  return registers;
}

/** A whole CONTEXT, with zeros for every register that is not given. */
export function encodeContext(architecture: KnownArchitecture, registers: Registers): Buffer {
  const layout = CONTEXT_LAYOUTS[architecture];
  const bytes = Buffer.alloc(layout.size);
  bytes.writeUInt32LE(layout.flags, layout.flagsOffset);
  for (const { name, offset, size } of layout.registers) {
    const value = BigInt.asUintN(size * 8, registers[name] ?? 0n);
    if (size === 8) bytes.writeBigUInt64LE(value, offset);
    else bytes.writeUIntLE(Number(value), offset, size);
  }
  return bytes;
}

/** The part of a thread's record that follows from its registers. */
export function threadState(
  architecture: Architecture,
  registers: Registers = {},
): Pick<DumpThread, 'registers' | 'instructionPointer' | 'stackPointer'> {
  if (architecture === 'unknown') return { registers, instructionPointer: 0, stackPointer: 0 };
  const layout = CONTEXT_LAYOUTS[architecture];
  return {
    registers,
    instructionPointer: Number(registers[layout.instructionPointer] ?? 0),
    stackPointer: Number(registers[layout.stackPointer] ?? 0),
  };
}
