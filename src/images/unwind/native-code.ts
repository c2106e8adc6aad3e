// Unwinds the code of a process's libraries: by .eh_frame in an ELF image, and by .pdata in a PE image.
import { DataError, ifReadable, MissingMemoryError } from '../../common/errors.js';
import { extentAt } from '../../common/extents.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import { partitionPoint } from '../../common/search.js';
import type { Dump, DumpModule } from '../../minidump/dump.js';
import { SegmentType } from '../../minidump/elf-format.js';
import type { Memory } from '../../minidump/memory.js';
import { ElfImage } from '../elf/elf-image.js';
import { lasting } from '../lasting.js';
import { openImage } from '../module-image.js';
import type { PeImage } from '../pe/pe-image.js';
import { sideOfClone } from './clone-gap.js';
import { findDescription, type FrameDescription } from './dwarf/eh-frame.js';
import { unwindByDescription } from './dwarf/unwind.js';
import type { FrameRegisters } from './frame-registers.js';
import { processorOf } from './processors.js';
import { interruptedBySignal } from './signal-frames.js';
import { returnFromNative } from './x86/native-frame.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';

const STACK_ALIGNMENT = 16;
/** A stub that calls the runtime's resolver or binder first pushes up to this many arguments for it. */
const MOST_PUSHES_OF_STUB = 2;
/** This is the start of `jmp [rip+distance]`. */
const X64_PLT_JUMP = Buffer.from('ff25', 'hex');

const WINDOWS_STACK_ALIGNMENT = 0x1_0000;
const THREAD_STARTERS = /^(kernel32|ntdll)\.dll$/i;

export interface NativeFrame {
  readonly registers: FrameRegisters;
  /** Whether `ip` is an instruction that has yet to run, and not a return address. */
  readonly isActive: boolean;
}

export interface ExportedFunction {
  readonly name: string;
  readonly start: Address;
}

/** An address in the instruction that the frame is at: a call may be the last one of its function. */
export function placeOf({ registers, isActive }: NativeFrame): Address {
  return isActive ? registers.ip : registers.ip - 1;
}

export class NativeCode {
  constructor(
    private readonly dump: Dump,
    private readonly memory: Memory,
  ) {}

  readonly moduleAt = memoize((address: Address): DumpModule | undefined =>
    this.dump.modules.find(({ base, size, mappings }) =>
      mappings.length > 0 ? extentAt(mappings, address) : address >= base && address < base + size,
    ),
  );

  readonly exportAt = memoize((address: Address): ExportedFunction | undefined => {
    const image = this.imageAt(address);
    if (!image) return undefined;
    if (image instanceof ElfImage) return elfExportHolding(image, address);
    // A PE export has no size, so it must start the function that the unwind data finds.
    return ifReadable(() => {
      const entry = this.entryAt(image, address);
      if (entry === undefined) return undefined;
      const name = image.exportName(this.memory.u32(entry));
      return name === undefined ? undefined : { name, start: image.base + this.memory.u32(entry) };
    });
  });

  /**
   * Undefined for the outermost frame. Throws DataError where the unwind data is missing or makes no sense. With
   * `isManaged`, code that has no unwind data, such as a stub, can be left as well.
   */
  callerOf(frame: NativeFrame, isManaged?: (ip: Address) => boolean): NativeFrame | undefined {
    const { sp, ip } = frame.registers;
    const interrupted = this.dump.os === 'linux' ? interruptedBySignal(frame.registers) : undefined;
    const caller = interrupted ? { registers: interrupted, isActive: true } : this.unwindOrLeave(frame, isManaged);
    // A signal handler may have another stack, and may have been called because of a jump to null.
    if (!caller || caller.isActive) return caller;
    if (caller.registers.ip === 0) return undefined;
    if (caller.registers.sp === sp && (!frame.isActive || caller.registers.ip === ip)) {
      throw new DataError(`the frame at ${prefixedHex(sp)} is its own caller`);
    }
    return caller;
  }

  private readonly imageFrom = memoize((base: Address) =>
    lasting({ dump: this.dump, memory: this.memory }, 'native image', base, (source) =>
      openImage(source, base, 'mapped'),
    ),
  );

  /** The vDSO is no file and so no module, but it starts a range of its own. */
  private imageAt(address: Address): ElfImage | PeImage | undefined {
    const base = this.moduleAt(address)?.base ?? extentAt(this.dump.ranges, address)?.start;
    return base === undefined ? undefined : this.imageFrom(base);
  }

  private unwindOrLeave(frame: NativeFrame, isManaged?: (ip: Address) => boolean): NativeFrame | undefined {
    try {
      return this.unwind(frame);
    } catch (error) {
      const registers =
        error instanceof DataError && isManaged && ifReadable(() => this.leaveFrameless(frame, isManaged));
      if (!registers) throw error;
      return { registers, isActive: false };
    }
  }

  /** The caller of code that has saved no register: a stub of the runtime, a write barrier, or a function like memcpy. */
  private leaveFrameless(
    { registers, isActive }: NativeFrame,
    isManaged: (ip: Address) => boolean,
  ): FrameRegisters | undefined {
    const { processor } = registers.machine;
    // The runtime makes its stubs outside any file, or finds them in a precompiled assembly, which on Linux is a DLL too.
    const module = this.moduleAt(registers.ip);
    const isStub =
      !module || (this.dump.os !== 'windows' && module.path.endsWith('.dll')) || this.isAtPltJump(registers);
    const caller = processor.unwindLeaf(registers);
    const isCall = (): boolean => isManaged(caller.ip) || (isStub && this.isDescribed(caller.ip - 1));
    // The link register does not tell whether a library's function has moved SP.
    if (processor.linkRegister !== undefined) return isStub && isActive && isCall() ? caller : undefined;
    if (!isStub) return caller.sp % STACK_ALIGNMENT === 0 && isCall() ? caller : undefined;
    // A stub calls nothing, but the runtime fakes a call from the place of a fault.
    if (!isActive) return isManaged(caller.ip) ? caller : undefined;
    for (let pushes = 0; pushes <= MOST_PUSHES_OF_STUB; pushes++) {
      if (Number.isSafeInteger(caller.ip) && isCall()) return caller;
      [caller.ip, caller.sp] = [this.memory.pointer(caller.sp), caller.sp + this.memory.pointerSize];
    }
    return undefined;
  }

  /** The linker of the runtime's libraries writes no unwind data for their procedure linkage tables. */
  private isAtPltJump({ ip }: FrameRegisters): boolean {
    const code =
      this.dump.architecture === 'x64' ? ifReadable(() => this.memory.bytes(ip, X64_PLT_JUMP.length)) : undefined;
    return code?.equals(X64_PLT_JUMP) ?? false;
  }

  private isDescribed(place: Address): boolean {
    const image = this.moduleAt(place) && this.imageAt(place);
    const find = (): unknown =>
      image && (image instanceof ElfImage ? this.descriptionAt(image, place) : this.entryAt(image, place));
    return ifReadable(find) !== undefined;
  }

  private descriptionAt(image: ElfImage, place: Address): FrameDescription | undefined {
    const index = image.segments.find(({ type }) => type === SegmentType.unwindIndex);
    return index && this.fromTables(place, () => findDescription(this.memory, image.positionOf(index.address), place));
  }

  private unwind(frame: NativeFrame): NativeFrame | undefined {
    if (this.dump.architecture === 'x86') return this.unwindX86(frame);
    const place = placeOf(frame);
    const image = this.imageAt(place);
    if (!image) throw this.moduleAt(place) ? this.missingTables(place) : this.undescribed(place);
    return image instanceof ElfImage ? this.unwindElf(image, frame) : this.unwindPe(image, frame);
  }

  private unwindX86({ registers, isActive }: NativeFrame): NativeFrame | undefined {
    try {
      return { registers: returnFromNative(registers), isActive: false };
    } catch (error) {
      // The system's functions that start a thread never return.
      const isAtTop = registers.sp % WINDOWS_STACK_ALIGNMENT >= WINDOWS_STACK_ALIGNMENT - SMALLEST_PAGE;
      const isStart = !isActive && isAtTop && THREAD_STARTERS.test(this.nameOf(registers.ip));
      if (error instanceof DataError && isStart) return undefined;
      throw error;
    }
  }

  private unwindElf(image: ElfImage, frame: NativeFrame): NativeFrame | undefined {
    const place = placeOf(frame);
    const description = this.descriptionAt(image, place);
    if (!description) {
      // The start-up code of an arm64 program may have no unwind data, but it clears the frame pointer.
      const { processor } = frame.registers.machine;
      const { architecture, framePointer } = processor;
      if (architecture === 'arm64' && !frame.isActive && frame.registers.value(framePointer) === 0n) return undefined;
      const side = frame.isActive ? sideOfClone(frame.registers) : undefined;
      if (side === 'child') return undefined;
      if (side === 'parent') return { registers: processor.unwindLeaf(frame.registers), isActive: false };
      throw this.undescribed(place);
    }
    const registers = unwindByDescription(frame.registers, description, place);
    return registers && { registers, isActive: description.isSignalFrame };
  }

  private unwindPe(image: PeImage, frame: NativeFrame): NativeFrame {
    const { registers, isActive } = frame;
    const { processor } = registers.machine;
    const place = placeOf(frame);
    const entry = this.fromTables(place, () => this.entryAt(image, place));
    if (entry !== undefined)
      return { registers: processor.unwind(registers, image.base, entry, isActive), isActive: false };
    // Only a function that calls nothing and leaves the stack alone may go without an entry.
    if (!isActive) throw this.undescribed(place);
    return { registers: processor.unwindLeaf(registers), isActive: false };
  }

  /** The RUNTIME_FUNCTION that holds the address. */
  private entryAt(image: PeImage, address: Address): Address | undefined {
    const processor = processorOf(this.dump);
    const { rva, size } = image.directory('exception') ?? { rva: 0, size: 0 };
    const entry = (index: number): Address => image.base + rva + index * processor.functionEntrySize;
    const count = Math.floor(size / processor.functionEntrySize);
    const last = partitionPoint(count, (index) => image.base + this.memory.u32(entry(index)) > address) - 1;
    return last >= 0 && address < processor.functionEnd(this.memory, image.base, entry(last)) ? entry(last) : undefined;
  }

  private fromTables<T>(place: Address, read: () => T): T {
    try {
      return read();
    } catch (error) {
      throw error instanceof MissingMemoryError ? this.missingTables(place) : error;
    }
  }

  private missingTables(place: Address): DataError {
    return new DataError(`the dump lacks the unwind data of ${this.nameOf(place)} (name its folder with --binaries)`);
  }

  private undescribed(place: Address): DataError {
    const where = this.moduleAt(place) ? ` in ${this.nameOf(place)}` : '';
    return new DataError(`the code at ${prefixedHex(place)}${where} has no unwind data`);
  }

  private nameOf(place: Address): string {
    return fileName(this.moduleAt(place)?.path ?? prefixedHex(place));
  }
}

const elfFunctions = perOwner((image: ElfImage) => ifReadable(() => image.exportedFunctions()) ?? []);

/** Of several names for one function, the shortest is mostly the public one. */
function elfExportHolding(image: ElfImage, address: Address): ExportedFunction | undefined {
  const aliases = elfFunctions(image).filter(({ start, end }) => address >= start && address < end);
  const named = ifReadable(() => aliases.map(({ name, start }) => ({ name: name(), start })));
  return named?.sort((a, b) => a.name.length - b.name.length).at(0);
}

export const nativeCodeOf = perOwner(
  ({ dump, memory }: { readonly dump: Dump; readonly memory: Memory }) => new NativeCode(dump, memory),
);
