import { alignUp } from '../../common/hex.js';
import { type Extent, indexAtOrAfter } from '../../common/extents.js';
import type { ByteSource } from '../../minidump/memory.js';
import { Metadata } from './metadata.js';
import { PagedBytes } from './paged-bytes.js';
import { damagedMetadata, ROOT_SIGNATURE, Streams } from './streams.js';
import { Header, readTableLayouts, WIDE_HEAP } from './table-layout.js';

/** Metadata that is open for writing. Each heap and table grows by blocks, which lie anywhere in memory. */
export interface ScatteredMetadata {
  readonly heaps: Readonly<Record<'#Strings' | '#Blob' | '#US' | '#GUID', readonly Extent[]>>;
  /** By table number. */
  readonly tables: readonly { readonly rowCount: number; readonly blocks: readonly Extent[] }[];
  /** As in the header of a stream of tables: which heaps have wide indexes, and which tables are sorted. */
  readonly heapSizes: number;
  readonly sorted: bigint;
}

type Piece = Buffer | Extent;

/** The signature, two version numbers, a reserved word, an empty version text, flags and the count of streams. */
const ROOT_SIZE = 20;

export function blocksOf({ heaps, tables }: ScatteredMetadata): Extent[] {
  return [...Object.values(heaps), ...tables.map(({ blocks }) => blocks)].flat();
}

/** Reads the blocks as if they were one image's metadata. Throws DataError unless each table has the size of its rows. */
export function openScattered(memory: ByteSource, metadata: ScatteredMetadata): Metadata {
  const streams = Object.entries<readonly Piece[]>({
    ...metadata.heaps,
    '#-': [tablesHeader(metadata), ...metadata.tables.flatMap(({ blocks }) => blocks)],
    // The runtime widens all columns at once, even those of the heap of GUIDs, which never needs it. This stream says so.
    ...(metadata.heapSizes & WIDE_HEAP.guid ? { '#JTD': [] } : {}),
  });
  const pieces = [root(streams), ...streams.flatMap(([, parts]) => parts)];
  const source = joined(memory, pieces);
  const layouts = readTableLayouts(new Streams(new PagedBytes(source, 0, sizeOf(pieces))));
  if (metadata.tables.some(({ rowCount, blocks }, at) => sizeOf(blocks) !== rowCount * (layouts[at]?.rowSize ?? 0))) {
    throw damagedMetadata('a table does not have the size of its rows');
  }
  return new Metadata(source, 0, sizeOf(pieces));
}

function sizeOf(pieces: readonly Piece[]): number {
  return pieces.reduce((sum, piece) => sum + (Buffer.isBuffer(piece) ? piece.length : piece.end - piece.start), 0);
}

function tablesHeader({ tables, heapSizes, sorted }: ScatteredMetadata): Buffer {
  const header = Buffer.alloc(Header.rowCounts + tables.length * 4);
  header[Header.heapSizes] = heapSizes & (WIDE_HEAP.string | WIDE_HEAP.guid | WIDE_HEAP.blob);
  header.writeBigUInt64LE((1n << BigInt(tables.length)) - 1n, Header.present);
  header.writeBigUInt64LE(sorted, Header.sorted);
  tables.forEach(({ rowCount }, table) => header.writeUInt32LE(rowCount, Header.rowCounts + table * 4));
  return header;
}

function root(streams: readonly [string, readonly Piece[]][]): Buffer {
  const entries = streams.map(([name]) => Buffer.alloc(8 + alignUp(name.length + 1, 4)));
  let offset = ROOT_SIZE + sizeOf(entries);
  for (const [index, [name, pieces]] of streams.entries()) {
    const size = sizeOf(pieces);
    if (offset + size > 0xffffffff) throw damagedMetadata('it is too large');
    entries[index].writeUInt32LE(offset, 0);
    entries[index].writeUInt32LE(size, 4);
    entries[index].write(name, 8);
    offset += size;
  }
  const head = Buffer.alloc(ROOT_SIZE);
  head.writeUInt32LE(ROOT_SIGNATURE);
  head.writeUInt16LE(streams.length, ROOT_SIZE - 2);
  return Buffer.concat([head, ...entries]);
}

function joined(memory: ByteSource, pieces: readonly Piece[]): ByteSource {
  let size = 0;
  const placed = pieces.map((piece) => ({ piece, start: size, end: (size += sizeOf([piece])) }));
  return {
    read(position, target) {
      let done = 0;
      for (let index = indexAtOrAfter(placed, position); index < placed.length && done < target.length; index++) {
        const { piece, start, end } = placed[index];
        const skipped = position + done - start;
        const part = target.subarray(done, done + end - start - skipped);
        const count = Buffer.isBuffer(piece) ? piece.copy(part, 0, skipped) : memory.read(piece.start + skipped, part);
        done += count;
        if (count < part.length) break;
      }
      return done;
    },
  };
}
