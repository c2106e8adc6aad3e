import { DataError, ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { HANDLE_KINDS, type HandleRecord } from '../../access/roots.js';
import type { BuiltinGc } from '../gc.js';
import { HANDLE_TABLES_OF_LATER_GCS } from '../../layout/tables/roots.js';
import type { Structs } from '../../layout/structs.js';

const NO_BLOCK = 0xff;
const MOST_TABLES = 1 << 16;

export function* readHandles(structs: Structs, gc: BuiltinGc): Generator<HandleRecord> {
  const maps = followList('handle tables', gc.variable('HandleTableMap'), (map) =>
    structs.pointer(map, 'HandleTableMap.Next'),
  );
  for (const map of maps) {
    const buckets = structs.pointer(map, 'HandleTableMap.BucketsPtr');
    for (let index = 0; index < structs.constant('InitialHandleTableArraySize'); index++) {
      const bucket = structs.memory.pointer(buckets + index * structs.pointerSize);
      if (bucket === 0) continue;
      const ofGc = structsOfGc(structs, bucket);
      for (const table of tablesOf(ofGc, gc, bucket)) yield* handlesOfTable(ofGc, table);
    }
  }
}

/** The layout in which the first table's segment points back at that table. */
function structsOfGc(structs: Structs, bucket: Address): Structs {
  if (!structs.has('TableSegment.HandleTable')) return structs;
  const table = structs.memory.pointer(structs.pointer(bucket, 'HandleTableBucket.Table'));
  const layouts = [structs, ...HANDLE_TABLES_OF_LATER_GCS.map((later) => structs.with(later))];
  return layouts.find((layout) => isTable(layout, table)) ?? structs;
}

/** The server GC has a table for each processor, which may be more than it has heaps. Only .NET 11 says how many. */
function* tablesOf(structs: Structs, gc: BuiltinGc, bucket: Address): Generator<Address> {
  const heaps = gc.heapAddresses();
  const isServer = heaps[0] !== 0;
  const array = structs.pointer(bucket, 'HandleTableBucket.Table');
  if (!structs.has('TableSegment.HandleTable')) {
    const count = isServer ? structs.memory.u32(gc.variable('TotalCpuCount')) : 1;
    if (count < heaps.length || count > MOST_TABLES) throw new DataError("the GC's count of processors is damaged");
    for (let index = 0; index < count; index++) yield structs.memory.pointer(array + index * structs.pointerSize);
    return;
  }
  const tables = new Set<Address>();
  do {
    const table = ifReadable(() => structs.memory.pointer(array + tables.size * structs.pointerSize));
    if (!table || tables.has(table) || !isTable(structs, table)) break;
    tables.add(table);
    yield table;
  } while (isServer);
  if (tables.size < heaps.length) throw new DataError('a handle table is missing from the dump or damaged');
}

function isTable(structs: Structs, table: Address): boolean {
  return ifReadable(() => structs.follow(table, 'HandleTable.SegmentList', 'TableSegment.HandleTable')) === table;
}

function* handlesOfTable(structs: Structs, table: Address): Generator<HandleRecord> {
  const { memory } = structs;
  const blockCount = structs.constant('HandleBlocksPerSegment');
  const blockSize = structs.constant('HandlesPerBlock') * structs.pointerSize;
  const segments = followList('handle segments', structs.pointer(table, 'HandleTable.SegmentList'), (segment) =>
    structs.pointer(segment, 'TableSegment.NextSegment'),
  );
  for (const segment of segments) {
    const userData = memory.bytes(segment + structs.offset('TableSegment.RgUserData'), blockCount);
    const values = segment + structs.offset('TableSegment.RgValue');
    for (const [block, type] of blocksOf(structs, segment)) {
      for (let offset = 0; offset < blockSize; offset += structs.pointerSize) {
        const handle = values + block * blockSize + offset;
        const object = memory.pointer(handle);
        if (object === 0) continue;
        const secondary =
          userData[block] === NO_BLOCK ? 0 : memory.pointer(values + userData[block] * blockSize + offset);
        yield { handle, kind: HANDLE_KINDS[type], object, secondary };
      }
    }
  }
}

/** The blocks that hold handles, in order, each with its type. Those of one type form a ring. */
function blocksOf(structs: Structs, segment: Address): [block: number, type: number][] {
  const { memory } = structs;
  const next = memory.bytes(
    segment + structs.offset('TableSegment.RgAllocation'),
    structs.constant('HandleBlocksPerSegment'),
  );
  // The last type marks the blocks that hold user data.
  const tails = memory.bytes(
    segment + structs.offset('TableSegment.RgTail'),
    structs.constant('HandleMaxInternalTypes') - 1,
  );
  const types = new Map<number, number>();
  for (const [type, tail] of tails.entries()) {
    if (tail === NO_BLOCK) continue;
    let block = tail;
    do {
      if (block >= next.length || types.has(block)) throw new DataError('a segment of a handle table is damaged');
      types.set(block, type);
      block = next[block];
    } while (block !== tail);
  }
  return [...types].sort(([a], [b]) => a - b);
}
