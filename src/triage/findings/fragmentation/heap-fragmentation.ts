import { totalLength } from '../../../common/extents.js';
import { byteSize } from '../../../common/byte-size.js';
import { grouped } from '../../../common/counts.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { plainMemberName } from '../../evidence/plain-names.js';
import { codeFact, type Description, fact, tableSection } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { ownerFacts, ownerSections } from '../leaks/holding-path.js';
import { type FragmentationCause, fragmentedAreasOf, spanSpacesOf } from './free-space.js';
import { type ObstacleGroup, obstacleGroups } from './obstacles.js';

const MEGABYTE = 2 ** 20;
/** The free space has at least this size and this share of the heap, by one rule or the other. */
const RULES = [
  { size: 64 * MEGABYTE, share: 0.75 },
  { size: 512 * MEGABYTE, share: 0.5 },
];
/** A burst leaves a few large holes, which the program can fill again with anything. */
const FEWEST_PIECES = 16;
/** After a burst, the GC fills or compacts such space by itself, so a little of it is no fault. */
const SMALLEST_SIZES: Partial<Record<FragmentationCause, number>> = {
  uncompacted: 256 * MEGABYTE,
  'pinned-heap': 256 * MEGABYTE,
};

const WORDING: Readonly<Record<FragmentationCause, { place: string; meaning: string }>> = {
  pins: {
    place: 'pinned objects',
    meaning:
      'The GC cannot move a pinned object, so it cannot give back the free space around it. Free the pins sooner, or ' +
      'allocate these buffers with GC.AllocateArray(length, pinned: true).',
  },
  'large-objects': {
    place: 'large objects',
    meaning:
      'The GC does not compact the large object heap by itself, so what survives there keeps the free space apart. Rent ' +
      'short-lived large arrays from ArrayPool, or set DOTNET_GCConserveMemory=5 to have the heap compacted.',
  },
  'pinned-heap': {
    place: 'objects of the pinned object heap',
    meaning: 'The pinned object heap is never compacted. Reuse its buffers from a pool, and give them one size.',
  },
  uncompacted: {
    place: 'old objects',
    meaning:
      'A background collection frees old objects, but moves none. DOTNET_GCConserveMemory=5 makes the GC compact gen2 sooner.',
  },
};

export interface HeapFragmentationFinding extends FindingOf<'heap-fragmentation'> {
  /** Where most of the free space lies: between pins, in the large or the pinned object heap, or elsewhere in gen2. */
  readonly cause: FragmentationCause;
  /** In bytes, from the first object of each segment to its last. */
  readonly heapSize: number;
  readonly freeSize: number;
  /** The part of `freeSize` that has this cause. */
  readonly causeSize: number;
  /** The pins, or else the objects that follow a free block of 64 KB or more. */
  readonly obstacleCount: number;
  /** The largest groups of them. */
  readonly obstacles: readonly ObstacleGroup[];
}

export default defineFinding<HeapFragmentationFinding>({
  kind: 'heap-fragmentation',
  severity: 'warning',
  subject: 'fragmentation of the GC heap',
  needs: 'heap',
  find: findFragmentation,
  signature({ cause, obstacles }) {
    const holder = obstacles.at(0)?.holder;
    return [`between ${WORDING[cause].place}`, ...(holder ? [`in ${plainMemberName(holder)}`] : [])];
  },
  describe,
});

function findFragmentation(clr: ManagedProcess): Found<HeapFragmentationFinding>[] {
  const heapSize = totalLength(clr.heap.spans());
  const isMuch = (parts: readonly { freeSize: number }[]): boolean =>
    RULES.some(({ size, share }) => freeSizeOf(parts) >= Math.max(size, share * heapSize));
  // In the middle of a collection, free blocks also stand for what the GC is about to move.
  if (!isMuch([{ freeSize: heapSize }]) || !clr.heap.layout().structuresValid) return [];
  const spaces = spanSpacesOf(clr);
  const areas = isMuch(spaces) ? fragmentedAreasOf(clr, spaces) : [];
  const lasting = areas.filter(
    ({ cause, freeSize, pieceCount }) => pieceCount >= FEWEST_PIECES && freeSize >= (SMALLEST_SIZES[cause] ?? 0),
  );
  // The other areas add to the waste, but the cause must account for most of it.
  if (!isMuch(areas) || freeSizeOf(lasting) * 2 < freeSizeOf(areas)) return [];

  const [{ cause, freeSize: causeSize, obstacles: addresses }] = lasting;
  const obstacles = obstacleGroups(clr, addresses);
  const passingCount = obstacles.filter(isPassing).reduce((sum, { count }) => sum + count, 0);
  if (cause !== 'pins' && passingCount * 2 > addresses.length) return [];
  const freeSize = freeSizeOf(spaces);
  const largest = obstacles.at(0);
  const count = addresses.length >= FEWEST_PIECES ? `${grouped(addresses.length)} ` : '';
  const holder = largest?.holder ? `, such as those in ${plainMemberName(largest.holder)}` : '';
  const amount = `${byteSize(freeSize)} of the GC heap (${Math.floor((100 * freeSize) / heapSize)}%)`;
  return [
    {
      title: `${amount} is free space between ${cause === 'pins' ? count : ''}${WORDING[cause].place}${holder}`,
      threads: [],
      location: null,
      next: [
        ...(largest ? [`gcroot ${largest.example}`] : []),
        ...(cause === 'pins' ? ['gchandles -type Pinned'] : []),
        'gcheapstat',
      ],
      cause,
      heapSize,
      freeSize,
      causeSize,
      obstacleCount: addresses.length,
      obstacles,
    },
  ];
}

/** Garbage goes with the next collection, and the shared ArrayPool drops the arrays that nobody rents any more. */
function isPassing({ holder }: ObstacleGroup): boolean {
  return holder === null || /^System\.Buffers\.\w*ArrayPool/.test(holder);
}

function freeSizeOf(parts: readonly { freeSize: number }[]): number {
  return parts.reduce((sum, { freeSize }) => sum + freeSize, 0);
}

function describe({ cause, heapSize, freeSize, causeSize, obstacles }: HeapFragmentationFinding): Description {
  const { place, meaning } = WORDING[cause];
  const largest = obstacles.at(0);
  const rows = obstacles.map(({ count, type, holder, holdsHandles }) => [
    grouped(count),
    holder === null
      ? `${type}, which is garbage`
      : `${type}, ${holdsHandles ? 'whose GCHandle is ' : ''}held by ${holder}`,
  ]);
  return {
    meaning,
    facts: [
      ...fact('Heap', `${byteSize(heapSize)}, with ${byteSize(heapSize - freeSize)} of objects`),
      ...fact('Free', `${byteSize(freeSize)}, of which ${byteSize(causeSize)} lies between ${place}`),
      ...codeFact('Held by', largest?.holder),
      ...ownerFacts(largest?.owner),
    ],
    sections: [
      ...tableSection(
        cause === 'pins' ? 'The pins' : 'The objects that follow a large free block',
        ['Count', 'Type'],
        rows,
      ),
      ...ownerSections(largest?.owner),
    ],
  };
}
