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
  /** An http or https URL from which missing assemblies, PDBs and DACs are fetched. */
  readonly symbolServer?: string;
  /** Further servers, asked in order. Without either option, those in _NT_SYMBOL_PATH are asked; `[]` means none. */
  readonly symbolServers?: readonly string[];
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
  /** An expression on the object's fields, as in `dumpheap -where`. */
  readonly where?: string;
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

/** An object, a struct or a plain value. A box stands for its content, and a Nullable for its value or null. */
export interface Value {
  /** Undefined for a literal, and for a null whose type is not known. */
  readonly type: string | undefined;
  /** Of an object or a box. */
  readonly address: number | undefined;
  /** False for what the dump does not hold, such as a variable that was optimized away. `toString` says why. */
  readonly isAvailable: boolean;
  /**
   * A 64-bit integer or a pointer is a bigint. A string, a StringBuilder, a char, an enum's name, a decimal, a date, a
   * time and a Guid are strings. Undefined for other objects and structs, and for what is not available.
   */
  readonly value: string | number | bigint | boolean | null | undefined;
  /** An expression in which this value is `this`, and its fields go by their names: `Buyer.Name`, `this[3]`. */
  evaluate(expression: string): Value;
  /** What `print` lists, by source name. */
  fields(): Map<string, Value>;
  /** The elements of an array or a collection; of a dictionary, its values. Throws a SosError for anything else. */
  items(): Iterable<Value>;
  /** The keys and values of a dictionary. Throws a SosError for anything else. */
  entries(): Iterable<[key: Value, value: Value]>;
  /** One line, as `print` shows it. */
  toString(): string;
}

/** The frame of a managed method. */
export interface Frame {
  readonly method: string;
  /** Undefined without the method's PDB. */
  readonly source: { readonly file: string; readonly line: number } | undefined;
  /** `this`, arguments, locals and captured variables, by source name. */
  variables(): Map<string, Value>;
  /** As `print` does in this frame. */
  evaluate(expression: string): Value;
}

/** How one root keeps an object alive. */
export interface RootPath {
  /** A static is a slot in an array of the runtime, which a handle holds. */
  readonly kind: 'handle' | 'threadStatic' | 'finalizer' | 'stack';
  /** For a root on a stack or in a thread static. */
  readonly osId: number | undefined;
  /** From the object that the root holds to the one asked for. `via` is the field, element or static that holds each. */
  readonly steps: readonly { readonly address: number; readonly type: string; readonly via: string | undefined }[];
}

/** One of the dump's threads, or the registers of one by lower-case name. It is taken to stand at the first stub. */
export type StubTask = ThreadInfo | { readonly registers: Readonly<Record<string, bigint>> };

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
  followStub2(task: StubTask | null | undefined, address: number, buffer?: Uint8Array | null): FollowedStub;
}

export interface Runtime extends Stubs {
  readonly engine: 'builtin' | 'dac';
  /** `10.0.12`; undefined if the dump does not tell. */
  readonly version: string | undefined;
  /** In address order, free blocks included. */
  objects(filter?: ObjectFilter): Iterable<HeapObject>;
  /** Largest total first. */
  statistics(filter?: ObjectFilter): TypeStatistic[];
  /** The object at the address. Throws a SosError if there is none. */
  read(address: number): Value;
  /**
   * As `print` does in the thread's innermost frame. The thread is by default the one that crashed, else the first.
   * Throws a SosError that points at the part that is wrong or has no value.
   */
  evaluate(expression: string, thread?: ThreadInfo): Value;
  /** The innermost first. Empty for a thread that runs no managed code. */
  stack(thread: ThreadInfo): Frame[];
  /** The shortest path from each root that reaches the object. */
  roots(address: number): Iterable<RootPath>;
}
