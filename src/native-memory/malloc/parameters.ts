import type { Extent } from '../../common/extents.js';
import { type Address, alignUp } from '../../common/hex.js';
import { SMALLEST_PAGE, WORD_64 } from '../../common/sizes.js';
import { Chunk, CHUNK_ALIGNMENT, ChunkFlag, PARAMETER_LAYOUTS, Settings } from './layout.js';
import type { WordReader } from './source.js';

const LARGEST_ARENA_SETTING = 1 << 20;

/** malloc's own count of the chunks that it has mapped, and the size from which it maps them. */
export interface MallocParameters {
  readonly mapThreshold: number;
  readonly mappedCount: number;
  readonly mappedBytes: number;
  /** Where the main arena's first memory began. */
  readonly firstAddress: Address;
}

/** Finds `mp_` among the data of libc, by its pointer to the first chunk and by counters that agree with each other. */
export function findParameters(reader: WordReader, data: Extent): MallocParameters | undefined {
  for (let at = data.start; at < data.end; at += WORD_64) {
    const arenaTest = reader.word(at + Settings.arenaTest);
    if (!(arenaTest > 0 && arenaTest <= LARGEST_ARENA_SETTING)) continue;
    for (const layout of PARAMETER_LAYOUTS) {
      const found = readParameters(reader, at, layout);
      if (found) return found;
    }
  }
  return undefined;
}

function readParameters(
  reader: WordReader,
  at: Address,
  layout: (typeof PARAMETER_LAYOUTS)[number],
): MallocParameters | undefined {
  const [mappedCount, mostCount] = [reader.u32(at + layout.count), reader.u32(at + layout.mostCount)];
  const [mappedBytes, mostBytes] = [reader.word(at + layout.bytes), reader.word(at + layout.mostBytes)];
  const isThresholdFixed = reader.u32(at + layout.isThresholdFixed);
  const arenaMax = reader.word(at + Settings.arenaMax);
  const mapThreshold = reader.word(at + Settings.mapThreshold);
  const firstAddress = reader.word(at + layout.firstAddress);
  const fits =
    arenaMax <= LARGEST_ARENA_SETTING &&
    (isThresholdFixed === 1 || (isThresholdFixed === 0 && mapThreshold >= SMALLEST_PAGE)) &&
    [mappedBytes, mostBytes].every((bytes) => bytes % SMALLEST_PAGE === 0 && Number.isSafeInteger(bytes)) &&
    (mostCount === 0) === (mostBytes === 0) &&
    mostBytes >= mostCount * SMALLEST_PAGE &&
    // A thread raises the maximum just after the count.
    mappedCount <= 2 * mostCount + 1 &&
    firstAddress > 0;
  if (!fits) return undefined;
  const firstFlags = reader.u32(alignUp(firstAddress, CHUNK_ALIGNMENT) + Chunk.size) % CHUNK_ALIGNMENT;
  return firstFlags === ChunkFlag.previousInUse ? { mapThreshold, mappedCount, mappedBytes, firstAddress } : undefined;
}
