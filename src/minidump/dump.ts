import type { Address } from '../common/hex.js';
import type { ByteSource } from './byte-source.js';

export type OperatingSystem = 'windows' | 'linux' | 'macos' | 'unknown';
export type Architecture = 'x64' | 'arm64' | 'x86' | 'arm' | 'unknown';

export type DumpKind = 'full' | 'heap' | 'mini' | 'triage' | 'mini or triage' | 'kernel' | 'gcore' | 'unknown';

/** Register values by lower-case name (`rip`, `r8`, `x19`, `lr`), in the order a debugger shows them. */
export type Registers = Readonly<Record<string, bigint>>;

export interface DumpThread {
  readonly osId: number;
  readonly name?: string;
  /** Empty when the dump has no context for the thread. */
  readonly registers: Registers;
  /** `xmm0` to `xmm15`, of 128 bits each, where an x64 ELF core has them. */
  readonly vectorRegisters?: Registers;
  readonly instructionPointer: Address;
  readonly stackPointer: Address;
  /** Windows only. */
  readonly teb?: Address;
  /** The processor time that the thread has used, and the time since it began, where a Windows dump has them. */
  readonly times?: { readonly cpuMs: number; readonly kernelMs?: number; readonly ageMs: number };
}

/** A handle of a Windows process. What follows `access` is there only if the dump's writer asked the kernel for it. */
export interface DumpHandle {
  readonly handle: number;
  /** The kernel's name for the type, such as `File`, `Event` or `Mutant`. */
  readonly type: string;
  readonly name?: string;
  readonly access: number;
  /** The thread that the handle stands for, or that owns the mutex. */
  readonly osId?: number;
  /** The process of that thread. */
  readonly processId?: number;
  /** For an event. */
  readonly isSignaled?: boolean;
  /** For a semaphore. */
  readonly count?: number;
  readonly maximumCount?: number;
}

/** One mapping of a module's file, as an ELF core records it. */
export interface FileMapping {
  readonly start: Address;
  readonly end: Address;
  readonly fileOffset: number;
  /** The file's device and inode, in a running process. */
  readonly fileId?: string;
}

export interface DumpModule {
  /** As the dumped process spelled it, so possibly a Windows path. */
  readonly path: string;
  readonly base: Address;
  readonly size: number;
  /** ELF cores only. */
  readonly mappings: readonly FileMapping[];
  /** The rest comes from a minidump's module list. */
  readonly timestamp?: number;
  readonly version?: string;
  readonly buildId?: string;
}

/** The signal or exception that the dump was written for. */
export interface DumpException {
  readonly osThreadId: number;
  /** A signal number on Linux, an exception code elsewhere. */
  readonly code: number;
  /** A signal's si_code, or an exception's flags. */
  readonly detail: number;
  /** The faulting address of a signal, or the instruction of an exception. */
  readonly address: bigint;
  readonly parameters: readonly bigint[];
  /** The thread's registers at the fault, where the dump keeps them apart. */
  readonly registers?: Registers;
}

/** Memory that the dump holds, and where in the (unpacked) file. */
export interface MemoryRange {
  readonly start: Address;
  readonly end: Address;
  readonly fileOffset: number;
}

/** Addresses that the process had mapped or reserved, whether or not the dump holds their memory. */
export interface AddressRegion {
  readonly start: Address;
  readonly end: Address;
  readonly isExecutable: boolean;
  /** The rest comes from a minidump's list of memory info. */
  readonly isCommitted?: boolean;
  readonly type?: 'private' | 'mapped' | 'image';
  /** Where the reservation starts that this region is a part of. */
  readonly allocationBase?: Address;
}

/** The running process that is read in place of a dump file. Every look at one process has the same object. */
export interface LiveOrigin {
  readonly pid: number;
  /** The prefix by which we reach the process's paths; empty unless the process is in a container. */
  readonly root: string;
}

/** A dump file, or a running process at one moment, as memory, threads and modules. */
export interface Dump {
  /** For a running process, `process` and its id. */
  readonly path: string;
  readonly live?: LiveOrigin;
  readonly format: 'minidump' | 'elf-core';
  /** Where the headers tell it; see `kindOf`. */
  readonly statedKind?: DumpKind;
  readonly os: OperatingSystem;
  readonly architecture: Architecture;
  readonly pointerSize: 4 | 8;
  readonly processId?: number;
  readonly threads: readonly DumpThread[];
  readonly modules: readonly DumpModule[];
  readonly exception?: DumpException;
  /** Reads the process's handles. Undefined unless the dump records them. */
  readonly handles?: () => readonly DumpHandle[] | undefined;
  /** Sorted and disjoint. */
  readonly ranges: readonly MemoryRange[];
  /** Sorted and disjoint. createdump lists only what it has saved, and a minidump may have no such list. */
  readonly regions?: readonly AddressRegion[];
  /** The mappings of shared memory, which has a name but is no file. Only the kernel and gcore list them. */
  readonly sharedMappings?: readonly (FileMapping & { readonly path: string })[];
  /** How many memory segments or ranges the file lists, empty ones included. */
  readonly segmentCount: number;
  /** Only what the file itself holds. */
  readonly memory: ByteSource;
  /** Open, read-only, on the unpacked file: workers and child processes read `ranges` through it. */
  readonly fileDescriptor: number;
  /** Set when the file is shorter than its headers say. */
  readonly truncation?: { readonly expectedSize: number; readonly actualSize: number };
  /** The memory that a truncated file lists and does not hold. Sorted and disjoint. */
  readonly lostRanges?: readonly MemoryRange[];
  /** Set when the file's list of modules is lost, and `modules` has the libraries that were found in memory. */
  readonly areModulesRecovered?: boolean;
  close(): void;
}
