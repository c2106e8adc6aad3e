// The files of this folder are a promise to scripts, so they name no class of the layers below.
import type { TriagedDump } from '../../triage/report/report.js';
import type { MemoryMap } from './memory.js';
import type { Runtime } from './runtime.js';
import type { ThreadInfo } from './threads.js';
import type { AddressLike } from './values.js';

/** What the library needs of an AbortSignal. */
export interface AbortSignalLike {
  readonly aborted: boolean;
  readonly reason?: unknown;
}

export interface Progress {
  readonly activity: string;
  /** In the activity's own unit, such as bytes or objects. */
  readonly done: number;
  readonly total: number | undefined;
}

export interface OpenOptions {
  /** `auto`, the default, takes the builtin engine where it knows the runtime, else the DAC. */
  readonly engine?: 'auto' | 'builtin' | 'dac';
  /** The DAC to load, or its folder. */
  readonly dacPath?: string;
  /** Folders with the assemblies, PDBs and runtime of the dumped process. */
  readonly binaries?: readonly string[];
  /** An http or https URL from which missing assemblies, PDBs and DACs are fetched. */
  readonly symbolServer?: string;
  /** Further servers, asked in order. Without either option, those in _NT_SYMBOL_PATH are asked; `[]` means none. */
  readonly symbolServers?: readonly string[];
  /** Gets each distinct warning once. */
  readonly onWarning?: (message: string) => void;
  /** Called synchronously during long work, such as unpacking or walking the heap. */
  readonly onProgress?: (progress: Progress) => void;
  /**
   * Stops the opening and every later call, which throw the signal's reason. Work is synchronous, so no timer can fire
   * during it: to stop work that has begun, abort the signal in `onProgress`.
   */
  readonly signal?: AbortSignalLike;
}

/** A file that the process had mapped. */
export interface ModuleInfo {
  readonly path: string;
  readonly base: number;
  readonly size: number;
}

export interface TriageOptions {
  /** The process is known to have hung, so the report tells where it stood even if it only sleeps or awaits. */
  readonly hasTimedOut?: boolean;
  /** Leaves out the messages of exceptions, and all other text from the heap. */
  readonly isRedacted?: boolean;
  /** As the signal of `openDump`, for this call alone. */
  readonly signal?: AbortSignalLike;
}

/** The dump's entry in `sos triage --json`. */
export interface TriageResult extends TriagedDump {
  readonly isPartial: boolean;
}

/** A command's name, with its flags and arguments under the names that its help gives them. */
export interface CommandCall {
  readonly name: string;
  readonly input?: Readonly<Record<string, string | number | boolean | undefined>>;
}

export interface RunOptions {
  /** The current thread for this command. */
  readonly thread?: ThreadInfo;
  /** The current frame for this command, by its `number`. */
  readonly frame?: number;
  /** As the signal of `openDump`, for this call alone. */
  readonly signal?: AbortSignalLike;
}

/** What every document of `--json` has besides the command's own keys. */
export interface CommandResult {
  readonly command: string;
  readonly isPartial: boolean;
  readonly warnings: readonly string[];
}

export interface DumpFile {
  readonly path: string;
  readonly os: string;
  readonly architecture: string;
  readonly processId: number | undefined;
  /** Every thread of the process, managed or not. */
  readonly threads: readonly ThreadInfo[];
  readonly modules: readonly ModuleInfo[];
  /** Whether any answer so far lacked memory or names. The warnings say what. */
  readonly isPartial: boolean;
  /** Those of all answers so far. */
  readonly warnings: readonly string[];
  /** Rejects with an OpenError if the dump holds no runtime that can be read. */
  runtime(): Promise<Runtime>;
  /** Looks for the cause of a crash, a hang or a leak. */
  triage(options?: TriageOptions): Promise<TriageResult>;
  /** What the memory of the whole process is used for. It also works on a dump without .NET. */
  memoryMap(): Promise<MemoryMap>;
  /** Runs one command, and gives the document that `--json` prints. `Data` describes its keys, and is not checked. */
  run<Data extends object = Record<string, unknown>>(
    command: string | CommandCall,
    options?: RunOptions,
  ): Promise<Data & CommandResult>;
  /** Throws a MissingMemoryError unless all the bytes are there. */
  readMemory(address: AddressLike, length: number): Uint8Array;
  /** By lower-case name, such as `rip` or `x19`. Empty if the dump has no context for the thread. */
  registers(thread: ThreadInfo): Readonly<Record<string, bigint>>;
  /** Waits for the calls that were made before it. Every later call throws a ClosedError. */
  close(): Promise<void>;
  /** Calls `close` at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void>;
}
