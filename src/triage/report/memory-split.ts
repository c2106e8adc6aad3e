// The split of the whole process, as the formats with room for a table show it.
import { byteSize } from '../../common/byte-size.js';
import { isOwnMemory } from '../../native-memory/map/usage.js';
import { KIND_LABELS, type MemoryShare, type ProcessMemoryObservation } from '../observations/process-memory.js';
import type { TriagedDump } from './report.js';

export const MEMORY_SPLIT_TITLE = 'Memory of the whole process';
export const MEMORY_SPLIT_HEAD = ['Non-zero', 'Share', 'All zero', 'Kind'];

export interface MemorySplit {
  readonly ownBytes: number;
  /** The process's own memory comes first, and then that of files, which has no share. */
  readonly rows: readonly (MemoryShare & { readonly share: number; readonly cells: string[] })[];
}

export function memorySplitOf({ observations }: TriagedDump): MemorySplit | undefined {
  const found = observations.find((each): each is ProcessMemoryObservation => each.kind === 'process-memory');
  if (!found) return undefined;
  const { kinds, ownBytes } = found;
  const rows = [...kinds.filter(isOwnMemory), ...kinds.filter((each) => !isOwnMemory(each))]
    .filter(({ bytes }) => bytes > 0)
    .map((each) => {
      const { kind, bytes, nonZeroBytes } = each;
      const share = isOwnMemory(each) ? nonZeroBytes / (ownBytes || 1) : 0;
      const percent = isOwnMemory(each) ? `${Math.round(100 * share)}%` : '';
      const label = kind === KIND_LABELS[kind] ? kind : `${KIND_LABELS[kind]} (${kind})`;
      return { ...each, share, cells: [byteSize(nonZeroBytes), percent, byteSize(bytes - nonZeroBytes), label] };
    });
  return { ownBytes, rows };
}
