import { numberedFrames } from '../threads/stacks/numbered-frames.js';
import { requireNode, requireObject } from '../session/locate.js';
import { readRuntimeVersion } from '../dac/target/runtime-version.js';
import { parseExpression } from '../expressions/parser.js';
import { HeapQuery } from '../expressions/query.js';
import { frameScope } from '../expressions/scopes.js';
import { type ManagedThread, threadWithOsId } from '../threads/managed-thread.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { loadObject } from '../heap/values/datum.js';
import { filteredObjects, type HeapFilter } from '../heap/walk/heap-filter.js';
import type { ObjectBatch } from '../heap/walk/object-batch.js';
import { TypeTotals } from '../heap/walk/type-totals.js';
import type { ObjectFilter, Runtime, ThreadInfo } from './api.js';
import { framesOf } from './frames.js';
import { rootsOf } from './roots.js';
import { stubsOf } from './stubs.js';
import { DumpValue, evaluated } from './values.js';

export function runtimeOf(clr: ManagedProcess, defaultThread: ThreadInfo | undefined): Runtime {
  const managed = (thread: ThreadInfo | undefined): ManagedThread | undefined =>
    thread && threadWithOsId(clr, thread.osId);
  function batches({ type: part, generation, minSize, maxSize, where }: ObjectFilter = {}): Iterable<ObjectBatch> {
    const filter: HeapFilter = {
      generation,
      minSize,
      maxSize,
      type: part ? ({ name }) => name.includes(part) : undefined,
    };
    if (where === undefined) return filteredObjects(clr, filter);
    const query = new HeapQuery(clr, filter, parseExpression(where), [], managed(defaultThread));
    query.check();
    return query.objects();
  }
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

    read: (address) => new DumpValue(clr, loadObject(requireObject(clr, address)), managed(defaultThread)),
    evaluate(expression, thread = defaultThread) {
      const owner = managed(thread);
      return evaluated(
        expression,
        frameScope(clr, owner, () => owner && numberedFrames(owner).at(0)?.index),
      );
    },
    stack(thread) {
      const owner = managed(thread);
      return owner ? framesOf(owner) : [];
    },
    roots: (address) => rootsOf(clr, requireNode(clr, address)),
  };
}
