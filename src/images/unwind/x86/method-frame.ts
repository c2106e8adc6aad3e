// A managed method on x86 has no unwind data. Its GC info describes its frame, and the JIT always builds that frame
// with the same instructions. The rules are those of vm/gc_unwind_x86.inl.
import { DataError } from '../../../common/errors.js';
import { type Address, alignDown } from '../../../common/hex.js';
import { memoize, perOwner } from '../../../common/memo.js';
import { SMALLEST_PAGE } from '../../../common/sizes.js';
import type { Memory } from '../../../minidump/memory.js';
import { epilogOffset, readX86Header, Register, X86_WORD, type X86Header } from '../../gc-info/x86/header.js';
import { pointersAt } from '../../gc-info/x86/pointer-table.js';
import type { FrameRegisters } from '../frame-registers.js';

/** A place in a method's code. */
export interface X86Place {
  readonly start: Address;
  readonly funcletStart: Address;
  readonly offset: number;
  readonly gcInfo: Address;
  readonly gcInfoVersion: number;
}

/** The handlers that run in a frame, on a runtime without funclets. */
export interface Handlers {
  /** Where esp was when the handler that this frame runs began, or else after the method's prolog. */
  readonly base: Address;
  /** `inner` and `ended` are for the frame in whose `try` block the exception was thrown. */
  readonly filter?: 'running' | 'inner' | 'ended';
  /** Where the last filter ended, as an offset into the method. */
  readonly filterEnd: () => number;
}

const FRAME_ALIGNMENT = 8;
/** The sizes of `mov ebp, esp` and its like, and of `lea eax, [esp-size]` before the call that probes the stack. */
const Size = { move: 2, probeAddress: 7, directCall: 5, indirectCall: 6 };
const Opcode = { call: 0xe8, popEcx: 0x59 };
/** In the slots in which a frame notes the esp of each running handler. */
const HandlerSlot = { isFilter: 1, hasEnded: 2, calledFinally: 0xfc };
const DEEPEST_HANDLER = 1024;

const headers = perOwner((memory: Memory) =>
  memoize((version: number) => memoize((address: Address) => readX86Header(memory, address, version))),
);

/** One frame of a managed method. */
export class X86Frame {
  readonly header: X86Header;
  private readonly memory: Memory;

  constructor(
    private readonly registers: FrameRegisters,
    private readonly place: X86Place,
  ) {
    this.memory = registers.machine.memory;
    this.header = headers(this.memory)(place.gcInfoVersion)(place.gcInfo);
  }

  /** False in the prolog and in an epilog, where the frame is not whole. */
  get isInBody(): boolean {
    return this.place.offset >= this.header.prologSize && epilogOffset(this.header, this.place.offset) === undefined;
  }

  caller(): FrameRegisters {
    const { header, place } = this;
    const caller = this.registers.acrossCall();
    const inEpilog = epilogOffset(header, place.offset);
    // A funclet or a filter has only a return address of its own, and works on its method's frame.
    if (this.isFunclet || this.handlers()?.filter === 'running') return this.returned(caller, this.base(), 0);
    if (inEpilog !== undefined) this.finishEpilog(caller, inEpilog);
    else if (header.frame === 'esp') this.leaveEspFrame(caller);
    else this.leaveEbpFrame(caller);
    return this.returned(caller, caller.sp, header.poppedBytes);
  }

  /** Where esp is while no argument has been pushed. */
  base(): Address {
    const { header, registers, place } = this;
    if (header.frame === 'ebp' && !this.isFunclet) return this.handlers()?.base ?? this.baseOfBody();
    return registers.sp + pointersAt(this.memory, header, place.offset, true).pushedBytes;
  }

  /** Where shared generic code keeps its hidden argument. */
  get contextSlot(): Address {
    return this.hiddenSlot(Number(this.header.hasLocalloc));
  }

  /** Undefined unless the method has handlers that are no funclets. */
  handlers(): Handlers | undefined {
    const { header, memory } = this;
    if (!header.hasHandlers || header.hasFunclets || !this.isInBody) return undefined;
    // The slot of the last filter's end comes first, and then the list of handlers, which ends in 0.
    const filterEnd = (): number => memory.u32(this.contextSlot - X86_WORD);
    let base = this.baseOfBody();
    let filter: Handlers['filter'];
    for (let depth = 0, noted; (noted = memory.u32(this.contextSlot - (depth + 2) * X86_WORD)) !== 0; depth++) {
      if (depth === DEEPEST_HANDLER) throw new DataError("a frame's list of running handlers has no end");
      const isFilter = (noted & HandlerSlot.isFilter) !== 0;
      const start = noted === HandlerSlot.calledFinally ? base - X86_WORD : alignDown(noted, X86_WORD);
      if (noted !== HandlerSlot.calledFinally && this.registers.sp > start + X86_WORD) {
        if (isFilter) filter = noted & HandlerSlot.hasEnded ? 'ended' : 'inner';
        break;
      }
      [base, filter] = [start, isFilter ? 'running' : undefined];
    }
    return { base: Math.max(base, this.registers.sp), filter, filterEnd };
  }

  private get isFunclet(): boolean {
    return this.place.funcletStart !== this.place.start;
  }

  /** These slots follow the saved registers. */
  private hiddenSlot(index: number): Address {
    return this.registers.pointer(Register.ebp) - (this.header.savedRegisters.length + 1 + index) * X86_WORD;
  }

  /** After a stackalloc, the first hidden slot tells. */
  private baseOfBody(): Address {
    const first = this.hiddenSlot(0);
    return this.header.hasLocalloc ? this.memory.pointer(first) : first + X86_WORD - this.header.localBytes;
  }

  private returned(caller: FrameRegisters, returnAddress: Address, poppedBytes: number): FrameRegisters {
    caller.ip = this.memory.pointer(returnAddress);
    caller.sp = returnAddress + X86_WORD + poppedBytes;
    return caller;
  }

  /** The prolog pushes the registers, in one byte each, and then makes room for the locals. */
  private leaveEspFrame(caller: FrameRegisters): void {
    const { savedRegisters, localBytes } = this.header;
    const { offset } = this.place;
    if (this.isInBody) caller.sp = this.base() + localBytes;
    else if (offset >= savedRegisters.length + this.allocationSize()) caller.sp += localBytes;
    for (const register of savedRegisters.slice(0, offset).reverse()) pop(caller, register);
  }

  /** The size of the instructions that make room for the locals. */
  private allocationSize(): number {
    const { savedRegisters, localBytes } = this.header;
    if (localBytes < SMALLEST_PAGE)
      return localBytes <= X86_WORD ? localBytes / X86_WORD : sizeWithConstant(localBytes);
    const isDirect = this.memory.u8(this.place.start + savedRegisters.length + Size.probeAddress) === Opcode.call;
    return Size.probeAddress + (isDirect ? Size.directCall : Size.indirectCall) + Size.move;
  }

  /** The prolog is `push ebp; mov ebp, esp`, then `and esp, -8` if the frame is aligned, and then the pushes. */
  private leaveEbpFrame(caller: FrameRegisters): void {
    const { savedRegisters, frame } = this.header;
    const { offset } = this.place;
    if (offset === 0) return;
    if (offset > 1) {
      caller.sp = this.registers.pointer(Register.ebp);
      const top = frame === 'aligned' ? alignDown(caller.sp, FRAME_ALIGNMENT) : caller.sp;
      const firstPush = 1 + Size.move + (frame === 'aligned' ? sizeWithConstant(-FRAME_ALIGNMENT) : 0);
      for (const [index, register] of savedRegisters.entries())
        if (offset > firstPush + index) caller.restore(register, top - (index + 1) * X86_WORD);
    }
    pop(caller, Register.ebp);
  }

  /** Does what the epilog's instructions from `reached` on would do, up to its `ret`. */
  private finishEpilog(caller: FrameRegisters, reached: number): void {
    const { frame, savedRegisters, localBytes, hasLocalloc } = this.header;
    const ebp = (): Address => this.registers.pointer(Register.ebp);
    let at = 0;
    const instruction = (size: number, effect: () => unknown): void => {
      if (at >= reached) effect();
      at += size;
    };
    // The first instruction frees the locals. It has always run, since `reached` is above 0.
    const isFreedAtOnce = frame === 'ebp' && savedRegisters.length === 0 && !hasLocalloc;
    const start = this.place.start + this.place.offset - reached;
    if (hasLocalloc || (frame === 'ebp' && !isFreedAtOnce && localBytes > X86_WORD))
      at = sizeWithConstant(-savedRegisters.length * X86_WORD);
    else if (localBytes > 0 && !isFreedAtOnce)
      at = this.memory.u8(start) === Opcode.popEcx ? 1 : sizeWithConstant(localBytes);

    for (const register of savedRegisters.toReversed()) instruction(1, () => pop(caller, register));
    if (frame === 'aligned' || (isFreedAtOnce && localBytes > 0)) instruction(Size.move, () => (caller.sp = ebp()));
    if (frame !== 'esp') instruction(1, () => pop(caller, Register.ebp));
  }
}

function pop(caller: FrameRegisters, register: number): void {
  caller.restore(register, caller.sp);
  caller.sp += X86_WORD;
}

/** The size of an instruction such as `add esp, constant`, which is shorter where the constant fits in a signed byte. */
function sizeWithConstant(constant: number): number {
  return constant >= -128 && constant < 128 ? 3 : 6;
}
