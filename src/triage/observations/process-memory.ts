import { byteSize } from '../../common/byte-size.js';
import { memoryMapOf } from '../../native-memory/map/memory-map.js';
import type { MemoryKind } from '../../native-memory/map/ranges.js';
import { estimatedKindsOf, isOwnMemory, totalUse } from '../../native-memory/map/usage.js';
import { defineObservation, type ObservationOf } from '../framework/observation.js';

const SMALLEST_SHARE = 0.05;
const MOST_LISTED = 4;

export const KIND_LABELS: Readonly<Record<MemoryKind, string>> = {
  'gc-objects': 'objects, live or dead',
  'gc-free': 'free space between objects',
  'gc-unused': 'unused memory that the GC keeps',
  'gc-bookkeeping': "the GC's tables",
  'loader-heaps': 'types and stubs',
  'compiled-code': 'compiled code',
  stacks: 'stacks',
  images: 'libraries and assemblies',
  'mapped-files': 'mapped files',
  'malloc-used': 'native memory in use',
  'malloc-free': 'free memory that malloc keeps',
  unknown: 'unknown',
};

export interface MemoryShare {
  readonly kind: MemoryKind;
  /** What the dump holds. */
  readonly bytes: number;
  /** Without the pages that are all zeros. It is estimated from a sample where `bytes` is over 1 MB. */
  readonly nonZeroBytes: number;
}

/** What the memory of the whole process is used for. */
export interface ProcessMemoryObservation extends ObservationOf<'process-memory'> {
  /** The non-zero bytes outside images and mapped files. So much was resident or in swap. */
  readonly ownBytes: number;
  /** Every kind, with the most non-zero bytes first. */
  readonly kinds: readonly MemoryShare[];
  /** Why some memory counts as unknown. */
  readonly notes: readonly string[];
}

export default defineObservation<ProcessMemoryObservation>({
  kind: 'process-memory',
  subject: 'what the memory of the process is used for',
  needs: 'heap',
  find(clr) {
    const uses = estimatedKindsOf(clr);
    const ownBytes = totalUse(clr, uses.filter(isOwnMemory)).nonZeroBytes;
    const { gaps, unreadAllocator } = memoryMapOf(clr);
    return [
      {
        title: `The process used at least ${byteSize(ownBytes)} of memory, not counting its files`,
        ownBytes,
        kinds: uses.map(({ kind, bytes, nonZeroBytes }) => ({ kind, bytes, nonZeroBytes })),
        notes: unreadAllocator ? [unreadAllocator, ...gaps] : gaps,
      },
    ];
  },
  details: (observation) =>
    observation.kinds
      .filter((share) => isOwnMemory(share) && weightOf(share) >= observation.ownBytes * SMALLEST_SHARE)
      .sort((a, b) => weightOf(b) - weightOf(a))
      .slice(0, MOST_LISTED)
      .map((share) => shareText(share, observation)),
});

/** What the program has allocated matters even where it is all zeros, unlike the untouched part of a stack. */
function weightOf({ kind, bytes, nonZeroBytes }: MemoryShare): number {
  return ['gc-objects', 'gc-free', 'malloc-used'].includes(kind) ? bytes : nonZeroBytes;
}

function shareText(share: MemoryShare, { ownBytes, notes }: ProcessMemoryObservation): string {
  const { kind, nonZeroBytes } = share;
  const zeroBytes = weightOf(share) - nonZeroBytes;
  const zeros = zeroBytes >= ownBytes * SMALLEST_SHARE ? `, with another ${byteSize(zeroBytes)} of zeros` : '';
  const reason = kind === 'unknown' && notes.length > 0 ? `; ${notes[0].replace(/\.$/, '')}` : '';
  return `${byteSize(nonZeroBytes)} (${Math.round((100 * nonZeroBytes) / (ownBytes || 1))}%): ${KIND_LABELS[kind]}${zeros}${reason}`;
}
