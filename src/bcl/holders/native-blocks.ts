// What points to the blocks of malloc: managed objects, and else any other memory.
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { Reporter } from '../../common/reporter.js';
import { liveObjectsOf } from '../../heap/graph/reachability.js';
import { ManagedArray } from '../../heap/managed-array.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { ManagedField } from '../../heap/types/managed-field.js';
import { objectsContaining } from '../../heap/walk/containing.js';
import type { Dump, DumpThread } from '../../minidump/dump.js';
import type { BlockTable } from '../../native-memory/malloc/blocks.js';
import type { MallocHeap } from '../../native-memory/malloc/malloc-heap.js';
import { forEachPointer, threadsPointingTo } from '../../native-memory/malloc/pointers.js';

/** The objects are looked up for so many pointers at a time, which bounds the memory that this takes. */
const POINTERS_PER_BATCH = 1 << 18;

export interface BlockHolder {
  readonly object: ManagedObject;
  /** Where the object has the pointer. */
  readonly place: Address;
  readonly isAlive: boolean;
}

/** By the index of each block in the table that was asked about. */
export class BlockReferrers {
  /** A live object if one points to the block, and else garbage. */
  readonly holders = new Map<number, BlockHolder>();
  /** One pointer outside the GC heap, or zero. */
  readonly places: Float64Array;
  readonly threads: ReadonlyMap<number, DumpThread>;

  constructor(
    { dump, reporter, clr }: { dump: Dump; reporter: Reporter; clr?: ManagedProcess },
    heap: MallocHeap,
    targets: BlockTable,
  ) {
    this.places = new Float64Array(targets.count);
    this.threads = threadsPointingTo(dump, targets);
    const managed = clr && ifReadable(() => clr.heap.spans()) ? clr : undefined;
    const targetAt = new Map<Address, number>();
    forEachPointer(dump, { heap, targets }, reporter, (target, place) => {
      if (!managed?.heap.spanAt(place)) this.places[target] ||= place;
      else if (targetAt.set(place, target).size === POINTERS_PER_BATCH) this.takeHolders(managed, targetAt);
    });
    if (managed) this.takeHolders(managed, targetAt);
  }

  private takeHolders(clr: ManagedProcess, targetAt: Map<Address, number>): void {
    for (const [place, object] of objectsContaining(clr, [...targetAt.keys()])) {
      const target = targetAt.get(place) ?? -1;
      if (object.type.isFree || this.holders.get(target)?.isAlive) continue;
      this.holders.set(target, { object, place, isAlive: liveObjectsOf(clr).has(object.address) });
    }
    targetAt.clear();
  }

  isReferenced(index: number): boolean {
    return this.places[index] !== 0 || this.holders.has(index) || this.threads.has(index);
  }
}

/** The field of the holder that has the pointer, or in whose struct it lies. Undefined for an array. */
export function fieldOf({ object, place }: BlockHolder): ManagedField | undefined {
  const fields = object.type.isArray ? [] : (ifReadable(() => object.type.fields) ?? []);
  return fields
    .filter(({ isInstance, record }) => isInstance && object.data + record.offset <= place)
    .sort((a, b) => a.record.offset - b.record.offset)
    .at(-1);
}

/** `handle`, `[17]` */
export function slotName(holder: BlockHolder): string | undefined {
  const { object, place } = holder;
  if (!object.type.isArray) return fieldOf(holder)?.sourceName;
  return ifReadable(() => {
    const array = new ManagedArray(object);
    const position = Math.floor((place - array.addressOf(0)) / object.type.record.componentSize);
    return `[${array.indexesOf(position).join(',')}]`;
  });
}

/** Whether the pointer is the handle of a SafeHandle, and not a field that its subclass has added. */
export function isSafeHandle(holder: BlockHolder): boolean {
  return fieldOf(holder)?.owner.name === 'System.Runtime.InteropServices.SafeHandle';
}
