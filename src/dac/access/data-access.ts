import type { AddedFieldAccess } from './added-fields.js';
import type { CodeAccess } from './code.js';
import type { GcAccess } from './gc.js';
import type { LoaderHeapAccess } from './loader-heaps.js';
import type { ModuleAccess } from './modules.js';
import type { NativeRecordAccess } from './native-records.js';
import type { SyncBlockAccess } from './sync-blocks.js';
import type { StackAccess } from './stacks.js';
import type { RootAccess } from './roots.js';
import type { StubAccess } from './stubs.js';
import type { ThreadAccess } from './threads.js';
import type { TypeAccess } from './types.js';

/** The engines that read CoreCLR, between which the user may choose. */
export type EngineName = 'builtin' | 'dac';

/**
 * What a program may lack. `fields` are the names and places of all types' fields; `il` includes tokens and signatures;
 * `loader` is the domain, the load contexts and their heaps; `variables` are those of stack frames.
 */
export type Feature = 'fields' | 'il' | 'loader' | 'variables';

/** What is known of a program that was compiled ahead of time, with its runtime, into one file. */
export interface CompiledProgram {
  /** Where its file of symbols lay when it was built, if that was beside it. */
  readonly symbolsPath: string;
  runtimeVersion(): string | undefined;
}

/** What an engine can tell beyond what every engine can. */
export interface Capabilities {
  /** Whether the instantiations of a generic type that have statics can be listed. */
  readonly listsInstantiations: boolean;
  /** Why a feature is missing, without a full stop; undefined if it is there. An engine that lacks none leaves this out. */
  whyLacks?(feature: Feature): string | undefined;
}

/**
 * What an engine answers about the runtime, in plain records that survive a structured clone.
 * It is asked once per type, region or thread, and never per object.
 */
export interface DataAccess {
  /** The name is only for display. To learn what the engine can do, ask `capabilities`. */
  readonly engine: EngineName | 'aot';
  readonly capabilities: Capabilities;
  /** The runtime's major version, where the engine knows it without the core library's metadata. */
  readonly majorVersion?: number;
  readonly compiledProgram?: CompiledProgram;
  readonly gc: GcAccess;
  readonly types: TypeAccess;
  readonly addedFields: AddedFieldAccess;
  readonly modules: ModuleAccess;
  readonly code: CodeAccess;
  readonly threads: ThreadAccess;
  readonly syncBlocks: SyncBlockAccess;
  readonly stacks: StackAccess;
  readonly roots: RootAccess;
  readonly loaderHeaps: LoaderHeapAccess;
  readonly stubs: StubAccess;
  readonly nativeRecords: NativeRecordAccess;
  close(): void;
}
