import { readRuntimeVersion } from '../dac/runtime-version.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { filteredObjects } from '../heap/walk/heap-filter.js';
import type { ObjectBatch } from '../heap/walk/object-batch.js';
import { TypeTotals } from '../heap/walk/type-totals.js';
import type { ObjectFilter, Runtime } from './api.js';
import { stubsOf } from './stubs.js';

export function runtimeOf(clr: ManagedProcess): Runtime {
  const batches = ({ type: part, generation, minSize, maxSize }: ObjectFilter = {}): Iterable<ObjectBatch> =>
    filteredObjects(clr, { generation, minSize, maxSize, type: part ? ({ name }) => name.includes(part) : undefined });
  return {
    ...stubsOf(clr),
    engine: clr.access.engine,
    version: readRuntimeVersion(clr.target, clr.access)?.product,

    *objects(filter) {
      for (const { count, addresses, sizes, types, span } of batches(filter)) {
        for (let index = 0; index < count; index++) {
          const { name, methodTable } = clr.types.all[types[index]];
          yield { address: addresses[index], type: name, methodTable, size: sizes[index], generation: span.generation };
        }
      }
    },

    statistics(filter) {
      const totals = new TypeTotals(clr.types);
      for (const batch of batches(filter)) totals.add(batch);
      const rows = totals
        .list()
        .map(({ type, count, size }) => ({ type: type.name, methodTable: type.methodTable, count, totalSize: size }));
      return rows.sort((a, b) => b.totalSize - a.totalSize);
    },
  };
}
