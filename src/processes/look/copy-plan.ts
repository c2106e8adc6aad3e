// Which parts of a process a copy must hold. The constant parts of its files are left to the files, as in a heap dump.
import { closeSync, openSync } from 'node:fs';
import type { Extent } from '../../common/extents.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { Mapping } from './mappings.js';
import { readProcessInto } from './process-image.js';

/** Reading a page of a file or of shared memory brings it into memory, so a larger mapping is not read whole. */
const LARGEST_WHOLE_MAPPING = 64 << 20;
/** The bits in the last byte of an entry of /proc/<pid>/pagemap. */
const Page = { isPresent: 0x80, isSwapped: 0x40, isOfFile: 0x20 };
const ENTRY_SIZE = 8;
const ENTRIES_AT_ONCE = 1 << 16;
const NO_FILE = /^\S+ 0$/;

export interface CopyPlan {
  /** The memory that the copy answers for. Sorted and disjoint, as are the `runs`. */
  readonly held: Extent[];
  /** The parts of that memory to read. The process has never touched the rest, which is zero. */
  readonly runs: Extent[];
}

export function planCopy(pid: number, mappings: readonly Mapping[]): CopyPlan {
  const pages = new PageMap(pid);
  try {
    const plans = mappings.filter(({ isReadable }) => isReadable).map((mapping) => planOf(mapping, pages));
    return { held: plans.flatMap(({ held }) => held), runs: plans.flatMap(({ runs }) => runs) };
  } finally {
    pages.close();
  }
}

function planOf(mapping: Mapping, pages: PageMap): CopyPlan {
  const { start, end, path, fileId = '', isWritable, isDeleted, isShared } = mapping;
  const only = (runs: Extent[]): CopyPlan => ({ held: runs, runs });
  const whole = [{ start, end }];
  if (path === '[vdso]') return only(whole);
  if (NO_FILE.test(fileId)) return { held: whole, runs: pages.runs(mapping, isInUse) };
  const isAsInFile = !isWritable && !isDeleted && (isShared || pages.runs(mapping, isChanged).length === 0);
  // The first page has the headers that tell which build of the file is wanted.
  if (isAsInFile) return only([{ start, end: start + SMALLEST_PAGE }]);
  return only(end - start <= LARGEST_WHOLE_MAPPING ? whole : pages.runs(mapping, isInUse));
}

const isInUse = (flags: number): boolean => (flags & (Page.isPresent | Page.isSwapped)) !== 0;
const isChanged = (flags: number): boolean => isInUse(flags) && (flags & Page.isOfFile) === 0;

class PageMap {
  private readonly entries = Buffer.allocUnsafeSlow(ENTRIES_AT_ONCE * ENTRY_SIZE);
  private readonly descriptor?: number;

  constructor(pid: number) {
    try {
      this.descriptor = openSync(`/proc/${pid}/pagemap`, 'r');
    } catch {
      // On a system without this file, every page counts as changed.
    }
  }

  /** The runs of pages whose flags pass the test. */
  runs({ start, end }: Extent, test: (flags: number) => boolean): Extent[] {
    const { descriptor, entries } = this;
    const runs: { start: number; end: number }[] = [];
    for (let address = start; address < end;) {
      const length = Math.min(ENTRIES_AT_ONCE, (end - address) / SMALLEST_PAGE) * ENTRY_SIZE;
      const position = (address / SMALLEST_PAGE) * ENTRY_SIZE;
      const known = descriptor === undefined ? 0 : readProcessInto(descriptor, position, entries, 0, length);
      entries.fill(Page.isPresent, known, length);
      for (let at = ENTRY_SIZE - 1; at < length; at += ENTRY_SIZE, address += SMALLEST_PAGE) {
        if (entries[at] === 0 || !test(entries[at])) continue;
        const last = runs.at(-1);
        if (last?.end === address) last.end += SMALLEST_PAGE;
        else runs.push({ start: address, end: address + SMALLEST_PAGE });
      }
    }
    return runs;
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
  }
}
