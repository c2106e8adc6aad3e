import { DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { DumpThread, Registers } from '../../minidump/dump.js';
import type { Memory } from '../../minidump/memory.js';

/** What a stack walk must know of a processor and its calling convention. Registers go by their machine numbers. */
export interface Processor {
  readonly architecture: 'x64' | 'arm64' | 'x86';
  /** The general registers, and after them the vector registers. */
  readonly registerNames: readonly string[];
  readonly firstVectorRegister: number;
  readonly stackPointer: number;
  readonly framePointer: number;
  /** Where a call puts the return address, if not on the stack. */
  readonly linkRegister?: number;
  /** The register that each of DWARF's numbers stands for. */
  readonly dwarfColumns: ReadonlyMap<number, number>;
  /** The registers that a call leaves as they were. */
  readonly calleeSaved: readonly number[];
  /** Where a CONTEXT keeps each register. */
  readonly contextOffsets: readonly number[];
  readonly contextIpOffset: number;
  readonly instructionPointerName: string;
  /**
   * The registers of the caller. `entry` is the address of the RUNTIME_FUNCTION for `registers.ip`, and `base` is what
   * its offsets count from. Only a frame that was interrupted can be inside an epilog.
   */
  unwind(registers: FrameRegisters, base: Address, entry: Address, isInterrupted: boolean): FrameRegisters;
  /** For a function that has no RUNTIME_FUNCTION, because it has no prolog. */
  unwindLeaf(registers: FrameRegisters): FrameRegisters;
  readonly functionEntrySize: number;
  functionEnd(memory: Memory, base: Address, entry: Address): Address;
}

/** What all frames of one thread share. */
export interface ThreadMachine {
  readonly processor: Processor;
  readonly memory: Memory;
  readonly thread: Pick<DumpThread, 'registers' | 'vectorRegisters' | 'instructionPointer' | 'stackPointer'>;
}

const LOST = 0;
/** On arm64 the bits above these may hold a return address's signature. */
const ADDRESS_BITS = 48;

/**
 * The registers of one frame. It keeps where each value is, and not the value, so a register that no callee saved is
 * known to be lost. It is changed only while it is being made.
 */
export class FrameRegisters {
  private constructor(
    readonly machine: ThreadMachine,
    public ip: Address,
    public sp: Address,
    /** An address, LOST, or for a value still in the processor the complement of that register's number. */
    private readonly homes: Address[],
  ) {}

  /** As the thread stopped. */
  static ofThread(machine: ThreadMachine): FrameRegisters {
    const { processor, thread } = machine;
    const homes = processor.registerNames.map((_, register) => ~register);
    return new FrameRegisters(machine, thread.instructionPointer, thread.stackPointer, homes);
  }

  /** With every other register lost. */
  static at(machine: ThreadMachine, ip: Address, sp: Address): FrameRegisters {
    return new FrameRegisters(machine, ip, sp, new Array<Address>(machine.processor.registerNames.length).fill(LOST));
  }

  /** From a CONTEXT in memory: all its registers, or those listed. */
  static ofContext(machine: ThreadMachine, context: Address, registers?: readonly number[]): FrameRegisters {
    const { contextOffsets, contextIpOffset, stackPointer } = machine.processor;
    const ip = machine.memory.pointer(context + contextIpOffset);
    const made = FrameRegisters.at(machine, ip, machine.memory.pointer(context + contextOffsets[stackPointer]));
    for (const register of registers ?? contextOffsets.keys())
      made.restore(register, context + contextOffsets[register]);
    return made;
  }

  /** A copy without the registers that a call may change. */
  acrossCall(): FrameRegisters {
    const copy = FrameRegisters.at(this.machine, this.ip, this.sp);
    for (const register of this.machine.processor.calleeSaved) copy.homes[register] = this.homes[register];
    return copy;
  }

  restore(register: number, from: Address): void {
    this.homes[register] = from;
  }

  /** The register has what `from` has in `source`. */
  move(register: number, source: FrameRegisters, from: number): void {
    this.homes[register] = source.homes[from];
  }

  lose(register: number): void {
    this.homes[register] = LOST;
  }

  returnTo(address: bigint): void {
    const isSignable = this.machine.processor.linkRegister !== undefined;
    this.ip = Number(isSignable ? BigInt.asUintN(ADDRESS_BITS, address) : address);
  }

  /** Where in memory the register was saved; undefined if it is lost or still in the processor. */
  savedAt(register: number): Address | undefined {
    return this.homes[register] > 0 ? this.homes[register] : undefined;
  }

  /** Undefined if the register is lost. A vector register has 128 bits. */
  value(register: number): bigint | undefined {
    const { processor, memory, thread } = this.machine;
    if (register === processor.stackPointer) return BigInt(this.sp);
    const isVector = register >= processor.firstVectorRegister;
    const home = this.homes[register];
    if (home < 0) return (isVector ? thread.vectorRegisters : thread.registers)?.[processor.registerNames[~home]];
    if (!home) return undefined;
    return isVector ? memory.u64(home) | (memory.u64(home + 8) << 64n) : memory.word(home);
  }

  /** The general registers that are not lost, and the instruction pointer. */
  known(): Registers {
    const { registerNames, firstVectorRegister, instructionPointerName } = this.machine.processor;
    const known: Record<string, bigint> = {};
    registerNames.slice(0, firstVectorRegister).forEach((name, register) => {
      const value = ifReadable(() => this.value(register));
      if (value !== undefined) known[name] = value;
    });
    return { ...known, [instructionPointerName]: BigInt(this.ip) };
  }

  /** The register as an address. Throws DataError if it is lost. */
  pointer(register: number): Address {
    const { processor, memory } = this.machine;
    if (register === processor.stackPointer) return this.sp;
    return this.homes[register] > 0 ? memory.pointer(this.homes[register]) : Number(this.required(register));
  }

  /** Throws DataError if the register is lost. */
  required(register: number): bigint {
    const value = this.value(register);
    if (value !== undefined) return value;
    throw new DataError(`the value of ${this.machine.processor.registerNames[register]} is lost`);
  }
}
