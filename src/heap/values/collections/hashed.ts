import type { Instance } from '../../managed-object.js';
import { type Collection, columnOf, inconsistent, storageOf } from './collection.js';

/** The link of a removed entry encodes the free list, below the -1 that ends a bucket's chain. */
const END_OF_CHAIN = -1;

export function readDictionary(dictionary: Instance): Collection {
  return readEntries(dictionary, { next: 'next', key: 'key', value: 'value' });
}

export function readHashSet(set: Instance): Collection {
  return readEntries(set, { next: 'Next', value: 'Value' });
}

function readEntries(table: Instance, names: { next: string; key?: string; value: string }): Collection {
  const [used, free] = [table.i32('_count'), table.i32('_freeCount')];
  if (free < 0 || free > used) throw inconsistent(table);
  const entries = storageOf(table, '_entries', used);
  return {
    count: used - free,
    *items() {
      if (!entries) return;
      const next = columnOf(entries, names.next);
      const key = names.key === undefined ? undefined : columnOf(entries, names.key);
      const value = columnOf(entries, names.value);
      for (let position = 0; position < used; position++) {
        if (table.clr.memory.i32(next(position).address) < END_OF_CHAIN) continue;
        yield { key: key?.(position), value: value(position) };
      }
    },
  };
}
