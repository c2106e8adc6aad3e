import { totalLength } from '../../../common/extents.js';
import { byteSize } from '../../../common/byte-size.js';
import { counted, grouped } from '../../../common/counts.js';
import { TOP } from '../../../heap/graph/algorithms/dominators.js';
import { dominatorTreeOf } from '../../../heap/graph/dominator-tree.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { mallocOf, memoryMapOf } from '../../../native-memory/map/memory-map.js';
import { estimatedKindsOf } from '../../../native-memory/map/usage.js';
import { plainMemberName } from '../../evidence/plain-names.js';
import { codeFact, type Description, fact } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { ownerFacts, ownerSections } from '../leaks/holding-path.js';
import { type DominantBlocks, dominantBlocks, unreferencedSizeOf } from './dominant-blocks.js';

/** The runtime of a large service takes a tenth of this from malloc. */
const SMALLEST_SIZE = 100 * 2 ** 20;
const TIMES_THE_HEAP = 2;

/** Sizes are in bytes. */
export interface NativeMemoryFinding extends FindingOf<'native-memory'> {
  /** The sum of `mallocSize` and `unknownSize`. */
  readonly nativeSize: number;
  /** What is in use in glibc's malloc. Null if the allocator is not read. */
  readonly mallocSize: number | null;
  /** The pages that are not zero and belong to nothing that sos knows. */
  readonly unknownSize: number;
  /** The managed objects that are alive. */
  readonly liveSize: number;
  /** `glibc`, `musl`, `jemalloc`, `Windows` and the like, or `unknown`. */
  readonly allocator: string;
  /** Null unless blocks of one size make up a third of `nativeSize`. */
  readonly blocks: DominantBlocks | null;
  /** The blocks of any size to which nothing points. Null if `blocks` is given, or the allocator is not read. */
  readonly unreferencedSize: number | null;
}

export default defineFinding<NativeMemoryFinding>({
  kind: 'native-memory',
  severity: 'warning',
  subject: 'leaked native memory',
  needs: 'heap',
  find: findNativeMemory,
  signature({ blocks, mallocSize, unknownSize }) {
    const holder = blocks?.holder ?? blocks?.field;
    if (holder) return [`in ${plainMemberName(holder)}`];
    if (blocks) return [blocks.vtableModule ? `of ${blocks.vtableModule}` : `in blocks of ${blocks.size} bytes`];
    return [(mallocSize ?? 0) > unknownSize ? 'in malloc' : 'of unknown use'];
  },
  describe,
});

function findNativeMemory(clr: ManagedProcess): Found<NativeMemoryFinding>[] {
  if (totalLength(clr.dump.ranges) < SMALLEST_SIZE) return [];
  const heap = mallocOf(clr);
  const mallocSize = heap.isRead ? heap.usedBytes - heap.cachedBytes : null;
  const unknownSize = unknownSizeOf(clr, SMALLEST_SIZE - (mallocSize ?? 0));
  const nativeSize = (mallocSize ?? 0) + unknownSize;
  if (nativeSize < SMALLEST_SIZE) return [];
  const liveSize = dominatorTreeOf(clr).retainedSizes[TOP];
  if (nativeSize < TIMES_THE_HEAP * liveSize) return [];

  const blocks = heap.isRead ? dominantBlocks(clr, heap, nativeSize / 3) : null;
  const holder = blocks?.holder ? `, held by ${blocks.holder}` : '';
  const detail = blocks ? `: ${blocksText(blocks)}${holder}` : '';
  const inMalloc = [...(blocks ? [`nativeheap -size ${blocks.size} -top 20`] : []), 'nativeheap'];
  const [isMostlyMalloc, overview] = [(mallocSize ?? 0) > unknownSize, 'maddress -summary'];
  return [
    {
      title: `${byteSize(nativeSize)} of native memory are in use beside ${byteSize(liveSize)} of live objects${detail}`,
      threads: [],
      location: null,
      next: isMostlyMalloc ? [...inMalloc, overview] : [overview, 'maddress -list unknown'],
      nativeSize,
      mallocSize,
      unknownSize,
      liveSize,
      allocator: heap.allocator,
      blocks,
      unreferencedSize: heap.isRead && !blocks ? unreferencedSizeOf(clr, heap) : null,
    },
  ];
}

/** Zero if it cannot reach `wanted`, and where the map has gaps, since the runtime's own memory is then unknown too. */
function unknownSizeOf(clr: ManagedProcess, wanted: number): number {
  const { ranges, gaps } = memoryMapOf(clr);
  if (gaps.length > 0 || totalLength(ranges.filter(({ kind }) => kind === 'unknown')) < wanted) return 0;
  return estimatedKindsOf(clr).find(({ kind }) => kind === 'unknown')?.nonZeroBytes ?? 0;
}

function blocksText({ count, size }: DominantBlocks): string {
  return `${counted(count, 'block')} of ${grouped(size)} bytes`;
}

function adviceOn({ mallocSize, unknownSize, allocator, blocks, unreferencedSize }: NativeMemoryFinding): string {
  if (mallocSize === null) {
    const which = allocator === 'unknown' ? "This process's allocator" : `The allocator of ${allocator}`;
    return `${which} is not read, so its blocks are not known, and some of this memory may be free.`;
  }
  if (unknownSize > mallocSize) return 'Most of it is not from malloc, so native code has mapped it directly.';
  if (blocks ? blocks.unreferencedCount > blocks.count / 2 : (unreferencedSize ?? 0) > mallocSize / 2)
    return 'Nothing points to most of these blocks, so the program has lost them without freeing them.';
  return blocks?.field
    ? 'If the program is done with these blocks, a Dispose or a call such as Marshal.FreeHGlobal is missing.'
    : 'It comes from Marshal.AllocHGlobal, NativeMemory or a native library.';
}

function describe(finding: NativeMemoryFinding): Description {
  const { mallocSize, unknownSize, blocks, unreferencedSize } = finding;
  const ofBlocks = (count = 0): string | undefined => (count > 0 ? counted(count, 'block') : undefined);
  return {
    meaning: `The garbage collector neither counts nor frees native memory. ${adviceOn(finding)}`,
    facts: [
      ...fact('In malloc', mallocSize === null ? null : byteSize(mallocSize)),
      ...fact('Unknown', unknownSize > (mallocSize ?? 0) / 10 ? byteSize(unknownSize) : null),
      ...fact('Blocks', blocks && `${blocksText(blocks)} (${byteSize(blocks.count * blocks.size)})`),
      ...codeFact('Vtable in', blocks?.vtableModule),
      ...fact('No pointer to', unreferencedSize ? byteSize(unreferencedSize) : ofBlocks(blocks?.unreferencedCount)),
      ...fact('Only garbage points to', ofBlocks(blocks?.garbageCount)),
      ...codeFact('Pointers in', blocks?.field),
      ...codeFact('Held by', blocks?.holder),
      ...ownerFacts(blocks?.owner),
    ],
    sections: ownerSections(blocks?.owner),
  };
}
