import { totalLength } from '../../../common/extents.js';
import { byteSize } from '../../../common/byte-size.js';
import { counted } from '../../../common/counts.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import type { Dump } from '../../../minidump/dump.js';
import { startVariable } from '../../../minidump/environment.js';
import { mallocOf } from '../../../native-memory/map/memory-map.js';
import { estimatedKindsOf } from '../../../native-memory/map/usage.js';
import { codeFact, type Description, fact } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';

const SMALLEST_SIZE = 64 * 2 ** 20;
/** Of malloc's memory and the GC's objects together. */
const SMALLEST_SHARE = 0.25;
const FEW_ARENAS = 2;

/** The thresholds are glibc's first ones. To set either keeps malloc from raising both as large blocks are freed. */
const SETTINGS = [
  { variable: 'MALLOC_ARENA_MAX', tunable: 'arena_max', value: FEW_ARENAS },
  { variable: 'MALLOC_TRIM_THRESHOLD_', tunable: 'trim_threshold', value: 128 << 10 },
  { variable: 'MALLOC_MMAP_THRESHOLD_', tunable: 'mmap_threshold', value: 128 << 10 },
] as const;

/** Sizes are in bytes. */
export interface MallocFreeFinding extends FindingOf<'malloc-free'> {
  readonly freeSize: number;
  readonly usedSize: number;
  /** An estimate of the free memory in pages that are not all zeros. The other pages may not be resident. */
  readonly nonZeroSize: number;
  readonly arenaCount: number;
  /** The environment variables that may help, without those that the process was started with. */
  readonly settings: readonly string[];
}

export default defineFinding<MallocFreeFinding>({
  kind: 'malloc-free',
  severity: 'warning',
  subject: 'memory that malloc holds free',
  needs: 'heap',
  find: findFreeMemory,
  signature: () => [],
  describe,
});

function findFreeMemory(clr: ManagedProcess): Found<MallocFreeFinding>[] {
  if (totalLength(clr.dump.ranges) < SMALLEST_SIZE) return [];
  const heap = mallocOf(clr);
  if (!heap.isRead || heap.freeBytes < SMALLEST_SIZE) return [];
  const { freeBytes: freeSize, usedBytes: usedSize, arenas } = heap;
  if (freeSize < SMALLEST_SHARE * (freeSize + usedSize + totalLength(clr.heap.spans()))) return [];
  const wanted = SETTINGS.filter(({ tunable }) => tunable !== 'arena_max' || arenas.length > FEW_ARENAS);
  return [
    {
      title: `malloc holds ${byteSize(freeSize)} of free memory in ${counted(arenas.length, 'arena')}`,
      threads: [],
      location: null,
      next: ['nativeheap', 'maddress -summary'],
      freeSize,
      usedSize,
      nonZeroSize: estimatedKindsOf(clr).find(({ kind }) => kind === 'malloc-free')?.nonZeroBytes ?? 0,
      arenaCount: arenas.length,
      settings: wanted.filter((it) => !isSet(clr.dump, it)).map(({ variable, value }) => `${variable}=${value}`),
    },
  ];
}

/** Whether the process was started with this value or a stricter one. */
function isSet(dump: Dump, { variable, tunable, value }: (typeof SETTINGS)[number]): boolean {
  const tuned = new RegExp(`glibc\\.malloc\\.${tunable}=(\\w+)`).exec(startVariable(dump, ['GLIBC_TUNABLES']) ?? '');
  const given = Number(tuned?.[1] ?? startVariable(dump, [variable]));
  return given > 0 && given <= value;
}

function describe({ freeSize, usedSize, nonZeroSize, arenaCount, settings }: MallocFreeFinding): Description {
  const trim = 'A call of malloc_trim(0) gives the free pages back.';
  return {
    meaning:
      "The program has freed this memory, but glibc's malloc gives back only the end of an arena, and threads reuse only " +
      `their own arena. ${settings.length > 0 ? 'These settings make malloc keep less. ' : ''}${trim}`,
    facts: [
      ...fact('Free', `${byteSize(freeSize)}, of which about ${byteSize(nonZeroSize)} are in pages that are not zero`),
      ...fact('In use', byteSize(usedSize)),
      ...fact('Arenas', String(arenaCount)),
      ...codeFact('Settings', settings.join(' ')),
    ],
    sections: [],
  };
}
