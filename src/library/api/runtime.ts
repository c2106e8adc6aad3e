import type { HeapObject, ObjectFilter, Reference, RetainingObject, Root, RootPath, TypeStatistic } from './heap.js';
import type { Stubs } from './stubs.js';
import type { AsyncChain, ExceptionInfo, Frame, Lock, ManagedThread, ThreadInfo } from './threads.js';
import type { AddressLike, ManagedModule, Type, Value } from './values.js';

/** A method that takes an object's address throws a SosError if no object is there. Iterables can be read again. */
export interface Runtime extends Stubs {
  readonly engine: 'builtin' | 'dac' | 'aot';
  /** `10.0.12`; undefined if the dump does not tell. */
  readonly version: string | undefined;

  /** In address order, free blocks included. */
  objects(filter?: ObjectFilter): Iterable<HeapObject>;
  /** Largest total first. */
  statistics(filter?: ObjectFilter): TypeStatistic[];
  /** The type, size and generation of one object. */
  object(address: AddressLike): HeapObject;
  /** The content of one object. */
  read(address: AddressLike): Value;
  /**
   * As `print` does in the thread's innermost frame. The thread is by default the one that crashed, else the first.
   * Throws a SosError that points at the part that is wrong or has no value.
   */
  evaluate(expression: string, thread?: ThreadInfo): Value;

  /** By method table, or by a name as in expressions. Throws a SosError unless that means exactly one loaded type. */
  type(nameOrMethodTable: string | number): Type;
  modules(): ManagedModule[];

  /** The shortest path from each root that reaches the object. */
  roots(address: AddressLike): Iterable<RootPath>;
  allRoots(): Iterable<Root>;
  /** What the object refers to. */
  references(address: AddressLike): Iterable<Reference>;
  /** The objects that refer to it, live or not, once for each reference. */
  referrers(address: AddressLike): Iterable<Reference>;
  /** Whether a root reaches the object, or it is frozen. */
  isLive(address: AddressLike): boolean;
  /** The bytes of the object and of all that it alone keeps alive; 0 if it is not live. The first call reads the heap. */
  retainedSize(address: AddressLike): number;
  /** The object's children in the dominator tree, or without an address the tree's top. The largest come first. */
  dominated(address?: AddressLike): Iterable<RetainingObject>;

  threads(): ManagedThread[];
  /** Undefined for a dump that was taken on request, and after a crash on a thread that the runtime does not know. */
  crashedThread(): ManagedThread | undefined;
  /** The innermost first. Empty for a thread that runs no managed code. */
  stack(thread: ThreadInfo): Frame[];
  /** Throws a SosError if the object is no exception. */
  exception(address: AddressLike): ExceptionInfo;
  /** The monitors and System.Threading.Lock objects that a thread holds or waits for. */
  locks(): Lock[];
  /** The chains that hold a suspended async method, as `dumpasync -all` shows them. */
  asyncChains(): Iterable<AsyncChain>;
}
