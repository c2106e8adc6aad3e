import { perOwner } from '../../../common/memo.js';
import type { Instance, ManagedObject } from '../../managed-object.js';
import type { ManagedType } from '../../types/managed-type.js';
import type { Collection } from './collection.js';
import { ConcurrentDictionary, ConcurrentQueue, readConcurrentDictionary, readConcurrentQueue } from './concurrent.js';
import { Dictionary, HashSet, readDictionary, readHashSet } from './hashed.js';
import { List, Queue, readArray, readList, readQueue, readStack, Stack } from './sequences.js';

interface CollectionClass {
  readonly shape: { readonly baseOf: (type: ManagedType) => ManagedType | undefined };
  readonly read: (collection: Instance) => Collection;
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

/** Undefined unless the object is an array or a known collection. */
export function collectionOf(object: ManagedObject): Collection | undefined {
  if (object.type.isArray) return readArray(object);
  return collectionClassOf(object.type)?.read(object);
}
