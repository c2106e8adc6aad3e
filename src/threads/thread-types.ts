import { ifReadable } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { perOwner } from '../common/memo.js';
import { WORD_64 } from '../common/sizes.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { DumpThread } from '../minidump/dump.js';

/** Marks that the runtime's own threads leave in a thread-local variable. */
export const ThreadType = {
  gc: 1,
  debuggerHelper: 8,
  finalizer: 0x40,
  profilerDetach: 0x8000,
} as const;

/** The runtime's ThreadLocalInfo, which it keeps unchanged for debuggers. */
const ThreadLocalInfo = { thread: 0, domain: 8, slots: 16 };
const THREAD_TYPE_SLOT = 11;
const TEB_THREAD_LOCAL_STORAGE = 0x58;
const MOST_MODULE_WORDS = 256;
const LARGEST_BLOCK = 4096;

/** Where a thread-local variable lies: in which module's block of the thread, and how far into it. */
interface ThreadLocalPlace {
  readonly module: number;
  readonly offset: number;
}

/** The thread's marks; undefined where the dump does not tell, or the thread never ran the runtime's code. */
export function threadTypeOf(clr: ManagedProcess, thread: DumpThread): number | undefined {
  const place = placeOfThreadType(clr);
  return place && ifReadable(() => clr.memory.u32(threadLocalBlock(clr, thread, place.module) + place.offset));
}

/**
 * Where a thread keeps its table of blocks: in its TEB, or with glibc and musl on x64 in the second word of its control
 * block. 0 on Linux arm64, whose dumps do not record the thread pointer.
 */
function tableSlotOf({ teb, registers }: DumpThread): Address {
  if (teb) return teb + TEB_THREAD_LOCAL_STORAGE;
  return 'fs_base' in registers ? Number(registers.fs_base) + WORD_64 : 0;
}

function threadLocalBlock({ memory }: ManagedProcess, thread: DumpThread, module: number): Address {
  return memory.pointer(memory.pointer(tableSlotOf(thread)) + module * memory.pointerSize);
}

/** No table says where the variable is, so it is found on the finalizer thread, whose Thread and mark are known. */
const placeOfThreadType = perOwner((clr: ManagedProcess): ThreadLocalPlace | undefined => {
  const { memory, access } = clr;
  const { finalizerThread, domain } = access.threads.store();
  const record = access.threads.list().find(({ address }) => address === finalizerThread);
  const finalizer = clr.dump.threads.find(({ osId }) => osId === record?.osId);
  if (!finalizer || tableSlotOf(finalizer) === 0) return undefined;

  const offsetsIn = (block: Address): { info: number; variable: number } | undefined => {
    for (let info = block; info < block + LARGEST_BLOCK; info += memory.pointerSize) {
      if (memory.pointer(info + ThreadLocalInfo.thread) !== finalizerThread) continue;
      if (memory.pointer(info + ThreadLocalInfo.domain) !== domain) continue;
      const variable = memory.pointer(info + ThreadLocalInfo.slots) + THREAD_TYPE_SLOT * memory.pointerSize;
      if (variable >= block && memory.u32(variable) & ThreadType.finalizer)
        return { info: info - block, variable: variable - block };
    }
    return undefined;
  };
  for (let module = 0; module < MOST_MODULE_WORDS; module++) {
    const block = ifReadable(() => threadLocalBlock(clr, finalizer, module));
    const offsets = block && memory.has(block) ? ifReadable(() => offsetsIn(block)) : undefined;
    // Another module's block may lie just before the runtime's, but not at the same distance on every thread.
    if (offsets && agreesWithOtherThreads(clr, module, offsets.info)) return { module, offset: offsets.variable };
  }
  return undefined;
});

/** Whether most Threads are found at that place in their own thread's block; one that is just starting is not. */
function agreesWithOtherThreads(clr: ManagedProcess, module: number, offset: number): boolean {
  const running = new Map(clr.access.threads.list().map(({ osId, address }) => [osId, address]));
  const others = clr.dump.threads.filter(({ osId }) => running.has(osId));
  const agreeing = others.filter(
    (thread) =>
      ifReadable(() => clr.memory.pointer(threadLocalBlock(clr, thread, module) + offset)) === running.get(thread.osId),
  );
  return agreeing.length > Math.max(1, others.length / 2);
}
