// What a dump was meant to hold. createdump does not record it, so there it is told from what the file has.
import { extentAt } from '../common/extents.js';
import { LARGEST_PAGE } from '../common/sizes.js';
import type { Dump, DumpKind } from './dump.js';

const LIBRARY = /\.so(\.[\d.]+)?$/;

export function kindOf({ statedKind, truncation, modules, threads, ranges }: Dump): DumpKind {
  if (statedKind) return statedKind;
  // A cut file lacks its highest addresses, where the libraries and stacks are.
  if (truncation) return 'unknown';
  const holds = (address: number): boolean => extentAt(ranges, address) !== undefined;
  const largeMappings = modules
    .flatMap(({ path, mappings }) => (LIBRARY.test(path) ? mappings : []))
    .filter(({ start, end }) => end - start > 2 * LARGEST_PAGE);
  if (most(largeMappings, ({ start, end }) => [start, (start + end) / 2, end - 1].every(holds))) return 'full';
  // With the heap comes all writable memory, and so the unused part of each stack.
  return most(threads, ({ stackPointer }) => holds(stackPointer - LARGEST_PAGE)) ? 'heap' : 'mini or triage';
}

/** Such a dump may still hold the GC's lists of regions, and a few objects. */
export function lacksHeap(dump: Dump): boolean {
  return ['mini', 'triage', 'mini or triage'].includes(kindOf(dump));
}

function most<T>(items: readonly T[], test: (item: T) => boolean): boolean {
  return items.filter(test).length > (items.length * 2) / 3;
}
