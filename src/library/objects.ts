import { DataError } from '../common/errors.js';
import { prefixedHex } from '../common/hex.js';
import { GENERATIONS } from '../dac/access/gc.js';
import { parseExpression } from '../expressions/parser.js';
import { HeapQuery } from '../expressions/query.js';
import { liveObjectsOf } from '../heap/graph/reachability.js';
import type { ManagedObject } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { filteredObjects, type HeapFilter } from '../heap/walk/heap-filter.js';
import type { ObjectBatch } from '../heap/walk/object-batch.js';
import { TypeTotals } from '../heap/walk/type-totals.js';
import { requireType } from '../session/locate.js';
import type { HeapObject, ObjectFilter, TypeStatistic } from './api/heap.js';
import { BOOLEAN, checkKeys, COUNT, oneOf, SIZE, TEXT } from './arguments.js';
import { type Context, managedThreadOf } from './context.js';

const FILTER_RULES = {
  type: TEXT,
  methodTable: COUNT,
  generation: oneOf(GENERATIONS),
  minSize: SIZE,
  maxSize: SIZE,
  where: TEXT,
  isLive: BOOLEAN,
};

export function objectsOf(context: Context, filter?: ObjectFilter): Iterable<HeapObject> {
  const walk = checkedWalk(context, filter);
  const { all } = context.clr.types;
  return context.gate.sequence(function* () {
    for (const { count, addresses, sizes, types, span } of walk()) {
      for (let index = 0; index < count; index++) {
        const { name, methodTable } = all[types[index]];
        yield { address: addresses[index], type: name, methodTable, size: sizes[index], generation: span.generation };
      }
    }
  });
}

export function statisticsOf(context: Context, filter?: ObjectFilter): TypeStatistic[] {
  const totals = new TypeTotals(context.clr.types);
  for (const batch of checkedWalk(context, filter)()) totals.add(batch);
  const rows = totals
    .list()
    .map(({ type, count, size }) => ({ type: type.name, methodTable: type.methodTable, count, totalSize: size }));
  return rows.sort((a, b) => b.totalSize - a.totalSize);
}

export function heapObjectOf({ clr, address, type, size }: ManagedObject): HeapObject {
  const span = clr.heap.spanAt(address);
  if (!span) throw new DataError(`the object at ${prefixedHex(address)} lies in none of the GC's segments`);
  return { address, type: type.name, methodTable: type.methodTable, size, generation: span.generation };
}

/** Throws at once for a wrong filter. Each call of the result walks the heap. */
function checkedWalk(context: Context, given: ObjectFilter = {}): () => Iterable<ObjectBatch> {
  checkKeys('filter', given, FILTER_RULES);
  const { clr } = context;
  const { generation, minSize, maxSize, where, isLive } = given;
  const condition = where === undefined ? undefined : parseExpression(where);
  const filter: HeapFilter = { generation, minSize, maxSize, type: typeTest(clr, given) };
  const thread = condition && managedThreadOf(context);
  if (condition) new HeapQuery(clr, filter, condition, [], thread).check();
  return () => {
    const selected = { ...filter, within: livenessSet(clr, isLive) };
    return condition ? new HeapQuery(clr, selected, condition, [], thread).objects() : filteredObjects(clr, selected);
  };
}

function typeTest(clr: ManagedProcess, { type: part, methodTable }: ObjectFilter): HeapFilter['type'] {
  const only = methodTable === undefined ? undefined : requireType(clr, methodTable);
  if (!part && !only) return undefined;
  return (type) => type === (only ?? type) && (!part || type.name.includes(part));
}

function livenessSet(clr: ManagedProcess, isLive: boolean | undefined): HeapFilter['within'] {
  if (isLive === undefined) return undefined;
  return isLive ? liveObjectsOf(clr) : liveObjectsOf(clr).complement();
}
