import type { Generation } from '../dac/access/gc.js';
import type { AddressType, StubStep } from '../dac/access/stubs.js';

// All of this is a promise to scripts, so it names none of the types inside. An address is a number.

export interface OpenOptions {
  /** `auto`, the default, takes the builtin engine where it knows the runtime, else the DAC. */
  readonly engine?: 'auto' | 'builtin' | 'dac';
  /** The DAC to load, or its folder. */
  readonly dacPath?: string;
  /** Folders with the assemblies, PDBs and runtime of the dumped process. */
  readonly binaries?: readonly string[];
  /** An http or https URL from which missing assemblies, PDBs and DACs are fetched. Nothing else uses the network. */
  readonly symbolServer?: string;
  /** Gets each distinct warning once. */
  readonly onWarning?: (message: string) => void;
}

export interface ThreadInfo {
  readonly osId: number;
  readonly name?: string;
}

export interface ModuleInfo {
  readonly path: string;
  readonly base: number;
  readonly size: number;
}

export interface DumpFile {
  readonly os: string;
  readonly architecture: string;
  readonly threads: readonly ThreadInfo[];
  readonly modules: readonly ModuleInfo[];
  /** Whether any answer so far lacked memory or names. The warnings say what. */
  readonly isPartial: boolean;
  /** Rejects with a SosError of status 3 if the dump holds no runtime that can be read. */
  runtime(): Promise<Runtime>;
  close(): Promise<void>;
}

/** Conditions that must all hold. */
export interface ObjectFilter {
  /** Part of the type's name, in its case. */
  readonly type?: string;
  readonly generation?: Generation;
  readonly minSize?: number;
  readonly maxSize?: number;
}

export interface HeapObject {
  readonly address: number;
  readonly type: string;
  readonly methodTable: number;
  readonly size: number;
  readonly generation: Generation;
}

export interface TypeStatistic {
  readonly type: string;
  readonly methodTable: number;
  readonly count: number;
  readonly totalSize: number;
}

/** One of the dump's threads, or the registers of one by lower-case name. It is taken to stand at the first stub. */
export type Task = ThreadInfo | { readonly registers: Readonly<Record<string, bigint>> };

export interface FollowedStub extends StubStep {
  /** The name of `methodDesc`. */
  readonly method?: string;
}

/** With the meaning that IXCLRDataProcess gives these methods. */
export interface Stubs {
  getAddressType(address: number): AddressType;
  /** `followStub2` without a task. */
  followStub(address: number, buffer?: Uint8Array | null): FollowedStub;
  /**
   * One step. Pass no buffer at first, then the last step's address and buffer, until the flag is `exit`. Throws a
   * SosError where there is no stub, at a cycle, and at a stub that depends on the receiver if there is no task.
   */
  followStub2(task: Task | null | undefined, address: number, buffer?: Uint8Array | null): FollowedStub;
}

export interface Runtime extends Stubs {
  readonly engine: 'builtin' | 'dac';
  /** `10.0.12`; undefined if the dump does not tell. */
  readonly version: string | undefined;
  /** In address order, free blocks included. */
  objects(filter?: ObjectFilter): Iterable<HeapObject>;
  /** Largest total first. */
  statistics(filter?: ObjectFilter): TypeStatistic[];
}
