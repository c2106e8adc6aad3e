import { type ColumnType, POINTER_TABLES, SCHEMA, tagBits } from './schema.js';
import { damagedMetadata, type Streams } from './streams.js';
import { LAST_ROW, Table, type TableName } from './tokens.js';

export const Header = { heapSizes: 6, present: 8, sorted: 16, rowCounts: 24 } as const;
const PdbHeader = { present: 24, rowCounts: 32 } as const;
export const WIDE_HEAP = { string: 0x01, guid: 0x02, blob: 0x04 } as const;
const HAS_EXTRA_DATA = 0x40;
const TABLE_SLOTS = 64;

export interface ColumnLayout {
  type: ColumnType;
  offset: number;
  width: 2 | 4;
}

export interface TableLayout {
  /** From the start of the metadata. */
  offset: number;
  rowCount: number;
  rowSize: number;
  sorted: boolean;
  columns: Record<string, ColumnLayout>;
}

/** Where each table and column lies, by table number. Widths follow from the sizes of heaps and tables (II.24.2.6). */
export function readTableLayouts(streams: Streams): TableLayout[] {
  const stream = streams.find('#~') ?? streams.find('#-');
  if (!stream) throw damagedMetadata('it has no tables');
  const heapSizes = streams.bytes.u8(stream.offset + Header.heapSizes);
  const { counts, end } = readRowCounts(streams, stream.offset, Header);
  // A PDB's columns also point into the tables of its assembly, whose sizes it records.
  const pdb = streams.find('#Pdb');
  const assemblyCounts = pdb ? readRowCounts(streams, pdb.offset, PdbHeader).counts : counts;
  const rows = (name: TableName | null | undefined): number =>
    name ? Math.max(counts[Table[name]], assemblyCounts[Table[name]]) : 0;
  const isDelta = streams.find('#JTD') !== undefined;

  function isWide(type: ColumnType): boolean {
    if (type === 'u16' || type === 'u32') return type === 'u32';
    if (isDelta) return true;
    if (type === 'string' || type === 'guid' || type === 'blob') return (heapSizes & WIDE_HEAP[type]) !== 0;
    if (typeof type === 'string') return Math.max(rows(type), rows(POINTER_TABLES[type])) > 0xffff;
    const mostRows = 0xffff >> tagBits(type);
    return type.some((name) => rows(name) > mostRows);
  }

  const layouts: TableLayout[] = [];
  let offset = end + (heapSizes & HAS_EXTRA_DATA ? 4 : 0);
  for (const [name, table] of Object.entries(Table)) {
    const columns: Record<string, ColumnLayout> = {};
    let rowSize = 0;
    for (const [column, type] of Object.entries<ColumnType>(SCHEMA[name as TableName])) {
      columns[column] = { type, offset: rowSize, width: isWide(type) ? 4 : 2 };
      rowSize += columns[column].width;
    }
    const sorted = hasBit(streams, stream.offset + Header.sorted, table);
    layouts[table] = { offset, rowCount: counts[table], rowSize, sorted, columns };
    offset += rowSize * counts[table];
  }
  if (counts.some((count, table) => count > 0 && !layouts[table])) throw damagedMetadata('it has an unknown table');
  if (offset > stream.offset + stream.size) throw damagedMetadata('its tables do not fit their stream');
  return layouts;
}

function readRowCounts(
  streams: Streams,
  start: number,
  header: { present: number; rowCounts: number },
): { counts: Uint32Array; end: number } {
  const counts = new Uint32Array(TABLE_SLOTS);
  let end = start + header.rowCounts;
  for (let table = 0; table < TABLE_SLOTS; table++) {
    if (!hasBit(streams, start + header.present, table)) continue;
    counts[table] = streams.bytes.u32(end);
    if (counts[table] > LAST_ROW) throw damagedMetadata('a table has more rows than tokens can number');
    end += 4;
  }
  return { counts, end };
}

function hasBit(streams: Streams, maskOffset: number, bit: number): boolean {
  return ((streams.bytes.u8(maskOffset + (bit >> 3)) >> (bit & 7)) & 1) === 1;
}
