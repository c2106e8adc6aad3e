import { DataError, ifReadable } from '../../common/errors.js';
import type { Extent } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import { followList } from '../../common/linked-list.js';
import { Table } from '../../images/metadata/tokens.js';
import type { ModuleRecord } from '../access/modules.js';
import type { FieldName, Structs } from '../layout/structs.js';

/** Where the runtime keeps a module's metadata once hot reload or a profiler has opened it for writing. */
export function editedMetadataOf(structs: Structs, module: Address): ModuleRecord['editedMetadata'] {
  const peAssembly = structs.pointer(module, 'Module.PEAssembly');
  if (structs.u32(peAssembly, 'PEAssembly.MDImportIsRW') === 0) return undefined;
  return ifReadable(() => readMiniMd(structs, peAssembly)) ?? 'missing';
}

function readMiniMd(structs: Structs, peAssembly: Address): ModuleRecord['editedMetadata'] {
  const { memory } = structs;
  const database = structs.follow(peAssembly, 'PEAssembly.MDImport', 'MDInternalRW.Stgdb');
  const miniMd = database + structs.offset('CLiteWeightStgdbRW.MiniMd');
  const schema = miniMd + structs.offset('CMiniMdRW.Schema');
  const length = structs.u32(miniMd, 'CMiniMdRW.TableCount');
  if (length > Table.Document) throw new DataError("a module's edited metadata is damaged");
  const pool = (field: FieldName, index = 0): Extent[] =>
    blocksIn(structs, miniMd + structs.offset(field) + index * structs.size('TableRW'));
  return {
    heaps: {
      '#Strings': pool('CMiniMdRW.StringHeap'),
      '#Blob': pool('CMiniMdRW.BlobHeap'),
      '#US': pool('CMiniMdRW.UserStringHeap'),
      '#GUID': pool('CMiniMdRW.GuidHeap'),
    },
    tables: Array.from({ length }, (_, table) => ({
      rowCount: structs.u32(schema + table * 4, 'CMiniMdSchema.RecordCounts'),
      blocks: pool('CMiniMdRW.Tables', table),
    })),
    heapSizes: structs.u8(schema, 'CMiniMdSchema.Heaps'),
    sorted: memory.u64(schema + structs.offset('CMiniMdSchema.Sorted')),
  };
}

/** A pool holds its first segment in itself. */
function blocksIn(structs: Structs, pool: Address): Extent[] {
  const first = pool + structs.offset('StgPool.SegData') - structs.offset('StgPoolSeg.SegData');
  const segments = followList('metadata blocks', first, (it) => structs.pointer(it, 'StgPoolSeg.NextSegment'));
  return Array.from(segments, (segment) => {
    const start = structs.pointer(segment, 'StgPoolSeg.SegData');
    return { start, end: start + structs.u32(segment, 'StgPoolSeg.DataSize') };
  }).filter(({ start, end }) => end > start);
}
