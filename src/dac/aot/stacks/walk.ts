// Managed code has ordinary .eh_frame. Native code is crossed by the runtime's records where it has them, as
// nativeaot/Runtime/StackFrameIterator.cpp does, so that the system's libraries are not needed.
import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { LIMITS } from '../../../common/limits.js';
import { followList } from '../../../common/linked-list.js';
import { FrameRegisters, type ThreadMachine } from '../../../images/unwind/frame-registers.js';
import { type NativeCode, nativeCodeOf } from '../../../images/unwind/native-code.js';
import { leaveNativeCode, mayReturnToManagedCode } from '../../../images/unwind/unrecorded-call.js';
import { directCallee } from '../../../images/unwind/x64-calls.js';
import type { Structs } from '../../layout/structs.js';
import { type FrameStop, isActiveStop } from '../../shared/frame-stop.js';
import type { AotBlock, AotCode } from '../code.js';
import type { Program } from '../program/program.js';

/** The bits of a transition frame's flags, from inc/rhbinder.h. The registers are saved in this order. */
const SAVED_REGISTERS = [
  'rbx',
  'rsi',
  'rdi',
  '',
  'r12',
  'r13',
  'r14',
  'r15',
  'rax',
  'rcx',
  'rdx',
  'r8',
  'r9',
  'r10',
  'r11',
];
const SAVES_RSP = 0x8000;
const CONTEXT_REGISTERS = ['Rbp', 'Rbx', 'R12', 'R13', 'R14', 'R15'] as const;
const IS_HARDWARE_FAULT = 2;
const NO_CLAUSE = -1;
const LARGEST_STUB_FRAME = 256;
/** A transition frame of this value says that no managed code lies further up the stack. */
const TOP_OF_STACK = 2n ** 64n - 1n;

export interface AotFrame {
  readonly registers: FrameRegisters;
  readonly block: AotBlock;
  readonly stop: FrameStop;
  /** Undefined only in the last frame of a broken walk. */
  readonly caller: FrameRegisters | undefined;
  /** Where the native code stopped that this frame called without telling the runtime. */
  readonly unrecordedCallee?: FrameRegisters;
  /** That native code did not tell where it saved this frame's registers. */
  readonly hasLostRegisters?: boolean;
  /** An exception has left the frame for good, though its memory stays until the handler returns. */
  readonly isUnwound: boolean;
}

type Start = Pick<AotFrame, 'registers' | 'stop' | 'unrecordedCallee' | 'hasLostRegisters'>;

/** The records of the exceptions that a thread is dispatching, the newest first. */
export function exceptionInfos(structs: Structs, thread: Address): Address[] {
  const first = structs.pointer(thread, 'RuntimeThreadLocals.m_pExInfoStackHead');
  return Array.from(followList('exceptions', first, (info) => structs.pointer(info, 'ExInfo.m_pPrevExInfo')));
}

export class StackWalk {
  private readonly structs: Structs;
  private readonly native: NativeCode;

  constructor(
    private readonly program: Program,
    private readonly code: AotCode,
    private readonly machine: ThreadMachine,
    private readonly thread: Address,
  ) {
    this.structs = program.structs;
    this.native = nativeCodeOf(program.target);
  }

  /** Innermost first. Throws DataError where the walk breaks, after it has yielded all that it knows. */
  *frames(): Generator<AotFrame> {
    const { structs, code } = this;
    const infos = exceptionInfos(structs, this.thread);
    let unwoundBelow = 0;
    let start = this.innermost();
    for (let depth = 0; start; depth++) {
      const { registers, stop } = start;
      const isActive = isActiveStop(stop);
      const place = code.blockAt(isActive ? registers.ip : registers.ip - 1);
      if (!place || depth > LIMITS.nativeFrames)
        throw new DataError(`the code at ${prefixedHex(registers.ip)} has no unwind data`);
      const block = { ...place, offset: registers.ip - place.start };
      const frame = { ...start, block, isUnwound: registers.sp < unwoundBelow };
      const caller = ifReadable(() => this.native.callerOf({ registers, isActive })?.registers);
      yield { ...frame, caller };
      if (!caller || caller.sp <= registers.sp)
        throw new DataError(`the frame at ${prefixedHex(registers.sp)} cannot be unwound`);
      this.mendHijack(caller);

      // The stub that throws keeps its record at the bottom of its frame. The stubs that call a funclet have no unwind
      // data, so the walk goes from a funclet to that record, and leaves out the frames of the dispatch.
      const isCalledByStub = block.funcletStart !== block.start && !code.isManaged(caller.ip);
      const info = infos.find((each) => (isCalledByStub ? each >= caller.sp : each === caller.sp));
      if (info !== undefined && this.isRunningHandler(info))
        unwoundBelow = Math.max(unwoundBelow, structs.pointer(info, 'ExInfo.HandlerFrameSP'));
      if (code.isManaged(caller.ip)) start = { registers: caller, stop: 'call' };
      else if (info !== undefined) start = this.thrower(info);
      else
        start = block.isEntryFromNative ? this.beyondEntry(registers, block, caller) : this.acrossNative(caller, false);
      if (start && start.registers.sp <= registers.sp && this.isOnStack(registers.sp))
        throw new DataError(`the caller of the frame at ${prefixedHex(registers.sp)} does not lie above it`);
    }
  }

  private innermost(): Start | undefined {
    const registers = FrameRegisters.ofThread(this.machine);
    if (this.code.isManaged(registers.ip)) return { registers, stop: 'interrupted' };
    const slot = this.thread + this.structs.offset('RuntimeThreadLocals.m_pTransitionFrame');
    if (this.structs.memory.u64(slot) === TOP_OF_STACK) return undefined;
    return this.fromTransition(slot) ?? this.acrossNative(registers, true);
  }

  /** A method that native code calls keeps the thread's earlier transition frame among its locals. */
  private beyondEntry(registers: FrameRegisters, block: AotBlock, caller: FrameRegisters): Start | undefined {
    const { reversePInvokeOffset, stackBaseRegister = this.machine.processor.stackPointer } =
      this.code.gcInfoOf(block).header;
    // A thread that stopped in this method itself may not have filled the slot yet.
    const isFilled = reversePInvokeOffset !== undefined && registers.ip !== this.machine.thread.instructionPointer;
    if (!isFilled) return this.acrossNative(caller, false);
    const slot = registers.pointer(stackBaseRegister) + reversePInvokeOffset;
    if (this.structs.memory.u64(slot) === TOP_OF_STACK) return undefined;
    return this.fromTransition(slot) ?? this.acrossNative(caller, false);
  }

  /** Undefined unless the slot points at a transition frame that leads to managed code. */
  private fromTransition(slot: Address): Start | undefined {
    const { structs, machine } = this;
    const { registerNames, framePointer } = machine.processor;
    const read = (): Start | undefined => {
      const frame = structs.memory.pointer(slot);
      const flags = structs.u32(frame, 'PInvokeTransitionFrame.m_Flags');
      const registers = FrameRegisters.at(machine, structs.pointer(frame, 'PInvokeTransitionFrame.m_RIP'), 0);
      if (!(flags & SAVES_RSP) || !this.code.isManaged(registers.ip)) return undefined;
      registers.restore(framePointer, frame + structs.offset('PInvokeTransitionFrame.m_FramePointer'));
      let saved = frame + structs.offset('PInvokeTransitionFrame.m_PreservedRegs');
      const next = (): Address => (saved += structs.pointerSize) - structs.pointerSize;
      for (const [bit, name] of SAVED_REGISTERS.entries()) {
        // The stack pointer comes between the registers that a call preserves and the others.
        if (name === 'rax') registers.sp = structs.memory.pointer(next());
        if (flags & (1 << bit) && name !== '') registers.restore(registerNames.indexOf(name), next());
      }
      return { registers, stop: 'call' };
    };
    return ifReadable(read);
  }

  private acrossNative(from: FrameRegisters, isActive: boolean): Start | undefined {
    const { structs, code } = this;
    const unrecordedCallee = isActive ? from : undefined;
    for (let start = { registers: from, isActive }; ;) {
      const exit = leaveNativeCode(this.native, start, code.isManaged, (caller) => this.mendHijack(caller));
      if (exit.kind === 'managed')
        return exit.callee
          ? { registers: exit.caller, stop: 'call', unrecordedCallee }
          : { registers: exit.caller, stop: 'interrupted' };
      // A stub that allocates has no unwind data, and leaves a transition frame of another kind in its own frame.
      const deferred = this.thread + structs.offset('RuntimeThreadLocals.m_pDeferredTransitionFrame');
      const distance = structs.memory.pointer(deferred) - exit.last.sp;
      const allocating = isActive && distance >= 0 && distance < LARGEST_STUB_FRAME && this.fromTransition(deferred);
      if (allocating) return allocating;
      const registers = ifReadable(() => this.byFramePointer(exit.last));
      if (registers && code.isManaged(registers.ip))
        return { registers, stop: 'call', unrecordedCallee, hasLostRegisters: true };
      if (registers) start = { registers, isActive: false };
      else if (
        !mayReturnToManagedCode(
          exit.last,
          structs.pointer(this.thread, 'RuntimeThreadLocals.m_pStackHigh'),
          code.isManaged,
        )
      )
        return undefined;
      else
        throw new DataError(
          `the managed frames above ${prefixedHex(exit.last.sp)} were not found, because ${exit.reason}`,
        );
    }
  }

  /**
   * Part of the runtime's C++ has no unwind data, but keeps a frame pointer. That is the function's own, and not a
   * managed caller's, if the call that it returns to went to native code.
   */
  private byFramePointer(frame: FrameRegisters): FrameRegisters | undefined {
    const { memory, processor } = this.machine;
    const base = frame.pointer(processor.framePointer);
    if (
      base < frame.sp ||
      !this.isOnStack(base) ||
      this.native.moduleAt(frame.ip) !== this.program.target.runtimeModule
    )
      return undefined;
    const ip = memory.pointer(base + memory.pointerSize);
    const callee = directCallee(memory, ip);
    if (callee === undefined || this.code.isManaged(callee)) return undefined;
    const caller = FrameRegisters.at(this.machine, ip, base + 2 * memory.pointerSize);
    caller.restore(processor.framePointer, base);
    return caller;
  }

  private thrower(info: Address): Start {
    const { structs, machine } = this;
    const context = structs.pointer(info, 'ExInfo.m_pExContext');
    const ip = structs.pointer(context, 'PAL_LIMITED_CONTEXT.IP');
    const registers = FrameRegisters.at(machine, ip, structs.pointer(context, 'PAL_LIMITED_CONTEXT.Rsp'));
    for (const name of CONTEXT_REGISTERS) {
      const register = machine.processor.registerNames.indexOf(name.toLowerCase());
      registers.restore(register, context + structs.offset(`PAL_LIMITED_CONTEXT.${name}`));
    }
    return { registers, stop: structs.u8(info, 'ExInfo.m_kind') & IS_HARDWARE_FAULT ? 'faulted' : 'call' };
  }

  private isRunningHandler(info: Address): boolean {
    const { structs } = this;
    return structs.u8(info, 'ExInfo.m_passNumber') === 2 && structs.i32(info, 'ExInfo.m_idxCurClause') !== NO_CLAUSE;
  }

  /** To stop a thread for a collection, the runtime replaces one of its return addresses. */
  private mendHijack(caller: FrameRegisters): void {
    const { structs, thread } = this;
    if (
      structs.pointer(thread, 'RuntimeThreadLocals.m_ppvHijackedReturnAddressLocation') ===
      caller.sp - structs.pointerSize
    )
      caller.ip = structs.pointer(thread, 'RuntimeThreadLocals.m_pvHijackedReturnAddress');
  }

  private isOnStack(address: Address): boolean {
    const { structs, thread } = this;
    return (
      address >= structs.pointer(thread, 'RuntimeThreadLocals.m_pStackLow') &&
      address < structs.pointer(thread, 'RuntimeThreadLocals.m_pStackHigh')
    );
  }
}
