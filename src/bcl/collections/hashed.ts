import type { Instance } from '../../heap/managed-object.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape, type ViewOf } from '../../heap/shapes/shape.js';
import { type Collection, inconsistent, type Item, storageOf } from './collection.js';

/** The link of a removed entry encodes the free list, below the -1 that ends a bucket's chain. */
const END_OF_CHAIN = -1;

const TABLE = { entries: field.object('_entries'), used: field.i32('_count'), free: field.i32('_freeCount') };

export const Dictionary = defineShape({ type: 'System.Collections.Generic.Dictionary`2', fields: TABLE });
export const HashSet = defineShape({ type: 'System.Collections.Generic.HashSet`1', fields: TABLE });

const DictionaryEntry = defineShape({
  type: 'System.Collections.Generic.Dictionary`2+Entry',
  fields: { next: field.i32('next'), key: field.slot('key'), value: field.slot('value') },
});

const HashSetEntry = defineShape({
  type: 'System.Collections.Generic.HashSet`1+Entry',
  fields: { next: field.i32('Next'), value: field.slot('Value') },
});

export function readDictionary(dictionary: Instance): Collection {
  return readEntries(dictionary, Dictionary.view(dictionary), DictionaryEntry.view);
}

export function readHashSet(set: Instance): Collection {
  return readEntries(set, HashSet.view(set), HashSetEntry.view);
}

function readEntries(
  table: Instance,
  { entries, used, free }: ViewOf<typeof Dictionary>,
  viewOfEntry: (entry: Instance) => Item & { readonly next: number },
): Collection {
  if (free < 0 || free > used) throw inconsistent(table);
  const array = used === 0 ? undefined : storageOf(table, entries, used);
  return {
    count: used - free,
    *items() {
      for (let position = 0; array && position < used; position++) {
        const entry = viewOfEntry(array.structAt(position));
        if (entry.next >= END_OF_CHAIN) yield { key: entry.key, value: entry.value };
      }
    },
  };
}
