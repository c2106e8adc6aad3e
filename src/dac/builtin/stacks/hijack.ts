// To stop a thread for a collection, the runtime may replace a return address on its stack with that of a stub.
import type { Address } from '../../../common/hex.js';
import type { FrameRegisters } from '../../../images/unwind/frame-registers.js';
import type { ThreadRecord } from '../../access/threads.js';
import type { Structs } from '../../layout/structs.js';

const HIJACKED_STATE = 0x80;

export class Hijack {
  private constructor(
    private readonly slot: Address,
    private readonly original: Address,
  ) {}

  /** Undefined if no return address of the thread is replaced. */
  static of(structs: Structs, { address, state }: ThreadRecord): Hijack | undefined {
    if (!(state & HIJACKED_STATE)) return undefined;
    const fields = address + structs.offset('Thread.CachedStackBase');
    return new Hijack(
      structs.pointer(fields, 'ThreadHijack.ReturnAddressSlot'),
      structs.pointer(fields, 'ThreadHijack.ReturnAddress'),
    );
  }

  /** Gives a caller its true return address, if that is the one that was replaced. */
  mend(caller: FrameRegisters): void {
    const { processor, memory } = caller.machine;
    // On x64 the stub reuses the slot once it runs, so the slot's place tells more than its value.
    const isReplaced =
      processor.linkRegister === undefined
        ? caller.sp === this.slot + memory.pointerSize
        : caller.ip === memory.pointer(this.slot);
    if (isReplaced) caller.ip = this.original;
  }
}
