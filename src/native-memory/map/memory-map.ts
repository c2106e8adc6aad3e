import { DataError } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import type { Reporter } from '../../common/reporter.js';
import { HEAP_DUMP_ADVICE } from '../../heap/managed-heap.js';
import { whyLacks } from '../../heap/features.js';
import { ManagedProcess } from '../../heap/managed-process.js';
import { lacksHeap } from '../../minidump/dump-kind.js';
import type { Dump } from '../../minidump/dump.js';
import { mallocHeap } from '../malloc/malloc-heap.js';
import { assemblyRanges, executableRanges, fileRanges, librarySegmentRanges, typedRanges } from './file-ranges.js';
import { allocationRanges, handleTableRanges, objectRanges, reservationRanges, segmentRanges } from './gc-ranges.js';
import { codeHeapRanges, loaderHeapRanges, stubPageRanges } from './loader-ranges.js';
import { mallocRanges } from './malloc-ranges.js';
import { RangeLayers, type TaggedRange } from './ranges.js';
import { secondViewRanges, sharedMemoryRanges } from './second-views.js';
import { idleStackRanges, stackRanges } from './stack-ranges.js';

/** A ManagedProcess, or the session of a dump that has no runtime. */
export interface MappedProcess {
  readonly dump: Dump;
  readonly reporter: Reporter;
}

export interface MemoryMap {
  /** Sorted and disjoint. They cover all that the dump holds, and all address space that it or the runtime tells of. */
  readonly ranges: readonly TaggedRange[];
  /** What could not be read, and so counts as unknown. Each is a sentence without its capital. */
  readonly gaps: readonly string[];
  /** Why the native allocator's memory counts as unknown, if it does. */
  readonly unreadAllocator?: string;
}

export function mallocOf(subject: MappedProcess): ReturnType<typeof mallocHeap> {
  return mallocHeap(subject.dump, subject.reporter, subject instanceof ManagedProcess ? subject.access.gc : undefined);
}

/** Tags each range of the process. The order of the sources is that of their precision: an address keeps its first tag. */
export const memoryMapOf = perOwner((subject: MappedProcess): MemoryMap => {
  const { dump } = subject;
  const layers = new RangeLayers();
  const gaps = new Set<string>();
  const addManaged = (what: string, source: (clr: ManagedProcess) => Iterable<TaggedRange>): void => {
    if (!(subject instanceof ManagedProcess)) return;
    const found: TaggedRange[] = [];
    try {
      for (const range of source(subject)) found.push(range);
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      gaps.add(`${what} may count as unknown: ${error.message.replace(/\.?$/, '.')}`);
    }
    layers.add(found);
  };

  for (const source of [objectRanges, allocationRanges, segmentRanges, reservationRanges, handleTableRanges])
    addManaged("the GC's memory", source);
  addManaged('compiled code', codeHeapRanges);
  addManaged("the loader's heaps", (clr) => (whyLacks(clr, 'loader') ? [] : loaderHeapRanges(clr)));
  const malloc = mallocOf(subject);
  if (malloc.isRead) layers.add(mallocRanges(malloc));
  layers.add(fileRanges(dump));
  layers.add(librarySegmentRanges(dump));
  addManaged('assemblies', assemblyRanges);
  layers.add(stackRanges(dump));
  layers.add(idleStackRanges(dump, layers));
  addManaged('stubs', () => stubPageRanges(dump, layers));
  layers.add(executableRanges(dump, layers));
  layers.add(secondViewRanges(dump, layers));
  layers.add(sharedMemoryRanges(dump));
  layers.add(typedRanges(dump, layers));
  layers.add(layers.untaggedIn(dump.ranges).map((part) => ({ ...part, kind: 'unknown', detail: '' })));
  return { ranges: joined(layers.ranges), gaps: [...gaps], unreadAllocator: malloc.isRead ? undefined : malloc.reason };
});

/** The map for an answer about it, which also says what the map lacks. */
export function checkedMemoryMap(subject: MappedProcess): MemoryMap {
  const { dump, reporter } = subject;
  const map = memoryMapOf(subject);
  if (lacksHeap(dump))
    reporter.partial(`the dump holds only a small part of the process's memory. ${HEAP_DUMP_ADVICE}`);
  for (const gap of map.gaps) reporter.partial(gap);
  if (map.unreadAllocator) reporter.warn(`${map.unreadAllocator} Its memory counts as unknown.`);
  return map;
}

/** Ranges that touch and have the same tag become one. Unknown ranges keep their bounds, which are all that is known. */
function joined(ranges: readonly TaggedRange[]): TaggedRange[] {
  const result: TaggedRange[] = [];
  for (const range of ranges) {
    const last = result.at(-1);
    const isSame = last?.end === range.start && last.kind === range.kind && last.detail === range.detail;
    if (isSame && range.kind !== 'unknown' && last.viewOf === undefined && range.viewOf === undefined) {
      const scatteredFreeBytes = (last.scatteredFreeBytes ?? 0) + (range.scatteredFreeBytes ?? 0);
      result[result.length - 1] = { ...last, end: range.end, scatteredFreeBytes };
    } else result.push(range);
  }
  return result;
}
