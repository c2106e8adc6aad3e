import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import type { Dump, DumpThread } from '../../minidump/dump.js';
import { ThreadType } from '../access/native-records.js';
import type { ThreadAccess } from '../access/threads.js';
import type { Structs } from '../layout/structs.js';

const MOST_MODULE_WORDS = 256;
const LARGEST_BLOCK = 4096;

/** Where a thread-local variable lies: in which module's block of the thread, and how far into it. */
interface ThreadLocalPlace {
  readonly module: number;
  readonly offset: number;
}

/** Reads the thread-local variable in which the runtime marks its own threads. */
export class ThreadTypes {
  constructor(
    private readonly structs: Structs,
    private readonly dump: Dump,
    private readonly threads: ThreadAccess,
  ) {}

  of(osId: number): number | undefined {
    const [place, thread] = [this.place(), this.threadsById().get(osId)];
    if (!place || !thread) return undefined;
    return ifReadable(() => this.structs.memory.u32(this.localBlock(thread, place.module) + place.offset));
  }

  private readonly threadsById = lazy(() => new Map(this.dump.threads.map((thread) => [thread.osId, thread])));

  /** No table says where the variable is, so it is found on the finalizer thread, whose Thread and mark are known. */
  private readonly place = lazy((): ThreadLocalPlace | undefined => {
    const { structs } = this;
    const { memory, pointerSize } = structs;
    const { finalizerThread, domain } = this.threads.store();
    const record = this.threads.list().find(({ address }) => address === finalizerThread);
    const finalizer = record && this.threadsById().get(record.osId);
    if (!finalizer || this.tableSlotOf(finalizer) === 0) return undefined;

    const offsetsIn = (block: Address): { info: number; variable: number } | undefined => {
      for (let info = block; info < block + LARGEST_BLOCK; info += pointerSize) {
        if (structs.pointer(info, 'ThreadLocalInfo.Thread') !== finalizerThread) continue;
        if (structs.pointer(info, 'ThreadLocalInfo.AppDomain') !== domain) continue;
        const variable =
          structs.pointer(info, 'ThreadLocalInfo.Slots') + structs.constant('ThreadTypeSlot') * pointerSize;
        if (variable >= block && memory.u32(variable) & ThreadType.finalizer)
          return { info: info - block, variable: variable - block };
      }
      return undefined;
    };
    for (let module = 0; module < MOST_MODULE_WORDS; module++) {
      const block = ifReadable(() => this.localBlock(finalizer, module));
      const offsets = block && memory.has(block) ? ifReadable(() => offsetsIn(block)) : undefined;
      // Another module's block may lie just before the runtime's, but not at the same distance on every thread.
      if (offsets && this.agreesWithOtherThreads(module, offsets.info)) return { module, offset: offsets.variable };
    }
    return undefined;
  });

  /** Where a thread points to its table of blocks. 0 on Linux arm64, whose dumps do not record the thread pointer. */
  private tableSlotOf({ teb, registers }: DumpThread): Address {
    const { structs } = this;
    if (teb) return teb + structs.offset('TEB.ThreadLocalStoragePointer');
    return 'fs_base' in registers
      ? Number(registers.fs_base) + structs.offset('ThreadControlBlock.DynamicThreadVector')
      : 0;
  }

  private localBlock(thread: DumpThread, module: number): Address {
    const { memory } = this.structs;
    return memory.pointer(memory.pointer(this.tableSlotOf(thread)) + module * memory.pointerSize);
  }

  /** Whether most Threads are found at that place in their own thread's block; one that is just starting is not. */
  private agreesWithOtherThreads(module: number, offset: number): boolean {
    const { memory } = this.structs;
    const running = new Map(this.threads.list().map(({ osId, address }) => [osId, address]));
    const others = this.dump.threads.filter(({ osId }) => running.has(osId));
    const agreeing = others.filter(
      (thread) =>
        ifReadable(() => memory.pointer(this.localBlock(thread, module) + offset)) === running.get(thread.osId),
    );
    return agreeing.length > Math.max(1, others.length / 2);
  }
}
