// The builtin engine's roots against those of a DAC with nothing added to its answers.
import { expect } from 'vitest';
import type { DataAccess } from '../../src/dac/access/data-access.js';
import { objectAt } from '../../src/heap/managed-object.js';
import type { ManagedProcess } from '../../src/heap/managed-process.js';

/** The DAC crashes above a throw that has not been unwound, and on a protected struct. */
const FATAL_FRAMES = ['SoftwareExceptionFrame', 'ProtectValueClassFrame'];

/** Without the counts of ComWrappers, which the DAC does not know. */
export const sortedHandles = ({ roots }: DataAccess) =>
  roots
    .handles()
    .found.map((handle) => ({ ...handle, refCount: undefined }))
    .sort((a, b) => a.handle - b.handle);

export function expectSameTables(ours: DataAccess, dac: DataAccess): void {
  expect(sortedHandles(ours)).toEqual(sortedHandles(dac));
  expect(ours.roots.finalizerQueues()).toEqual(dac.roots.finalizerQueues());
  expect(ours.roots.outOfMemory()).toEqual(dac.roots.outOfMemory());
  expect(ours.loaderHeaps.ofCode()).toEqual(dac.loaderHeaps.ofCode());
  const allocators = ours.modules.list().map(({ address }) => ours.modules.loaderTables(address).loaderAllocator);
  for (const allocator of new Set(allocators)) {
    expect(ours.loaderHeaps.ofAllocator(allocator)).toEqual(dac.loaderHeaps.ofAllocator(allocator));
  }
}

export function expectSameStackRoots(clr: ManagedProcess, dac: DataAccess): void {
  const ours = clr.access;
  let compared = 0;
  for (const { osId } of ours.threads.list().filter((thread) => thread.osId !== 0)) {
    const { found, problem } = ours.roots.stackReferences(osId);
    expect(problem).toBeUndefined();
    let theirs;
    try {
      theirs = dac.roots.stackReferences(osId);
    } catch (error) {
      // There the roots must at least be objects.
      expect(String(error)).toContain('crashed');
      expect(ours.stacks.trace(osId).frames.some(({ runtimeFrame }) => FATAL_FRAMES.includes(runtimeFrame!))).toBe(
        true,
      );
      expect(found.filter(({ object, isInterior }) => !isInterior && !objectAt(clr, object))).toEqual([]);
      continue;
    }
    // It gives up on a transition frame at the first struct that is passed on the stack.
    const gaveUpAt = ({ runtimeFrame, slot }) =>
      theirs.problem && runtimeFrame === 'PrestubMethodFrame' && !theirs.found.some((known) => known.slot === slot);
    expect(found.filter((reference: any) => !reference.isGuess && !gaveUpAt(reference))).toEqual(theirs.found);
    compared += theirs.found.length;
  }
  expect(compared).toBeGreaterThan(50);
}
