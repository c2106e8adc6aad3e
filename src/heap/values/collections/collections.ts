import { perOwner } from '../../../common/memo.js';
import { Instance, type ManagedObject } from '../../managed-object.js';
import type { ManagedType } from '../../types/managed-type.js';
import type { Collection } from './collection.js';
import { readConcurrentDictionary, readConcurrentQueue } from './concurrent.js';
import { readDictionary, readHashSet } from './hashed.js';
import { readArray, readList, readQueue, readStack } from './sequences.js';

export const CONCURRENT_DICTIONARY = 'System.Collections.Concurrent.ConcurrentDictionary`2';
export const CONCURRENT_QUEUE = 'System.Collections.Concurrent.ConcurrentQueue`1';

interface CollectionClass {
  readonly read: (collection: Instance) => Collection;
  readonly hasKeys?: boolean;
}

const CLASSES = new Map<string, CollectionClass>([
  ['System.Collections.Generic.List`1', { read: readList }],
  ['System.Collections.Generic.Queue`1', { read: readQueue }],
  ['System.Collections.Generic.Stack`1', { read: readStack }],
  ['System.Collections.Generic.HashSet`1', { read: readHashSet }],
  ['System.Collections.Generic.Dictionary`2', { read: readDictionary, hasKeys: true }],
  [CONCURRENT_DICTIONARY, { read: readConcurrentDictionary, hasKeys: true }],
  [CONCURRENT_QUEUE, { read: readConcurrentQueue }],
]);

/** The known collection that the type is, or derives from. */
export const collectionClassOf = perOwner(
  (type: ManagedType): (CollectionClass & { base: ManagedType }) | undefined => {
    for (const base of type.hierarchy) {
      const known = CLASSES.get(base.definitionName);
      if (known) return { ...known, base };
    }
    return undefined;
  },
);

/** Undefined unless the object is an array or a known collection. */
export function collectionOf(object: ManagedObject): Collection | undefined {
  if (object.type.isArray) return readArray(object);
  const known = collectionClassOf(object.type);
  // As the base class, since a subclass may have fields of the same names.
  return known?.read(new Instance(object.clr, known.base, object.data));
}
