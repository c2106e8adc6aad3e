import { DataError } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import { type Instance, ManagedObject, referencedObject } from '../../heap/managed-object.js';
import { inlineArrayOf } from '../../heap/types/inline-array.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { FSharpList, FSharpMap, FSharpSet, readFSharpList, readFSharpMap, readFSharpSet } from './fsharp.js';
import type { Collection } from './collection.js';
import { ConcurrentDictionary, ConcurrentQueue, readConcurrentDictionary, readConcurrentQueue } from './concurrent.js';
import { Dictionary, HashSet, readDictionary, readHashSet } from './hashed.js';
import { Queue, readArray, readList, readQueue, readStack, Stack } from './sequences.js';
import { List } from '../../heap/shapes/list.js';
import { ImmutableArray, Memory, readImmutableArray, readInlineArray, readMemory, readSpan, Span } from './structs.js';

interface CollectionClass {
  readonly shape: { readonly baseOf: (type: ManagedType) => ManagedType | undefined };
  readonly read: (collection: Instance) => Collection | undefined;
  readonly hasKeys?: boolean;
}

const CLASSES: readonly CollectionClass[] = [
  { shape: List, read: readList },
  { shape: Queue, read: readQueue },
  { shape: Stack, read: readStack },
  { shape: HashSet, read: readHashSet },
  { shape: Dictionary, read: readDictionary, hasKeys: true },
  { shape: ConcurrentDictionary, read: readConcurrentDictionary, hasKeys: true },
  { shape: ConcurrentQueue, read: readConcurrentQueue },
  { shape: FSharpList, read: readFSharpList },
  { shape: FSharpSet, read: readFSharpSet },
  { shape: FSharpMap, read: readFSharpMap, hasKeys: true },
  { shape: Span, read: readSpan },
  { shape: Memory, read: readMemory },
  { shape: ImmutableArray, read: readImmutableArray },
  { shape: { baseOf: (type) => inlineArrayOf(type) && type }, read: readInlineArray },
];

/** The known collection that the type is, or derives from. */
export const collectionClassOf = perOwner(
  (type: ManagedType): (CollectionClass & { base: ManagedType }) | undefined => {
    for (const known of CLASSES) {
      const base = known.shape.baseOf(type);
      if (base) return { ...known, base };
    }
    return undefined;
  },
);

/** Undefined unless the instance is an array or a known collection. */
export function collectionOf(instance: Instance): Collection | undefined {
  if (instance instanceof ManagedObject && instance.type.isArray) return readArray(instance);
  return collectionClassOf(instance.type)?.read(instance);
}

/** Whether the type is an array or an inline array, which has nothing to show but its items. */
export function hasOnlyItems(type: ManagedType): boolean {
  return type.isArray || inlineArrayOf(type) !== undefined;
}

/** What an array or a known collection of references holds, without the nulls. Empty for null. */
export function* objectsIn(holder: ManagedObject | undefined): Generator<ManagedObject> {
  if (!holder) return;
  const { clr, type } = holder;
  const collection = collectionOf(holder);
  if (!collection) throw new DataError(`a ${type.name} was found in place of a collection that sos knows`);
  for (const { value } of collection.items()) {
    const object = referencedObject(clr, clr.memory.pointer(value.address));
    if (object) yield object;
  }
}
