import { ifReadable } from '../../common/errors.js';
import { extentAt } from '../../common/extents.js';
import { alignUp } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { Findings, StackReference } from '../../dac/access/roots.js';
import { gather } from '../../dac/shared/root-records.js';
import { startVariable } from '../../minidump/environment.js';
import type { ManagedProcess } from '../managed-process.js';

/** The runtime reads this setting from the environment alone, as a hex number. */
const isConservative = perOwner(({ dump }: ManagedProcess): boolean => {
  const value = startVariable(dump, ['DOTNET_gcConservative', 'COMPlus_gcConservative']);
  return parseInt(value ?? '0', 16) > 0;
});

/** A conservative GC pins whatever a word of a stack points into, from the innermost frame of the runtime upwards. */
export function conservativeReferences(clr: ManagedProcess, osId: number): Findings<StackReference> {
  return isConservative(clr) ? gather(() => everyWord(clr, osId)) : { found: [] };
}

function* everyWord({ access, memory, heap }: ManagedProcess, osId: number): Generator<StackReference> {
  const stack = ifReadable(() => access.stacks.bounds(osId));
  const frames = access.stacks
    .trace(osId)
    .frames.filter(({ sp }) => stack && extentAt([stack], sp))
    .sort((a, b) => a.sp - b.sp);
  if (!stack || frames.length === 0) return;
  for (const [index, { sp, ip, methodDesc, runtimeFrame }] of frames.entries()) {
    const frame = runtimeFrame ? { sp, ip: 0, methodDesc, runtimeFrame } : { sp, ip, methodDesc };
    for (
      let slot = alignUp(sp, memory.pointerSize);
      slot < (frames[index + 1]?.sp ?? stack.end);
      slot += memory.pointerSize
    ) {
      const object = memory.pointer(slot);
      if (heap.spanAt(object)) yield { object, slot, ...frame, isInterior: true, isPinned: true, isGuess: true };
    }
  }
}
