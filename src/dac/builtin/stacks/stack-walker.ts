import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { FrameRegisters, type ThreadMachine } from '../../../images/unwind/frame-registers.js';
import type { NativeCode, NativeFrame } from '../../../images/unwind/native-code.js';
import { leaveNativeCode, mayReturnToManagedCode } from '../../../images/unwind/unrecorded-call.js';
import type { ThreadRecord } from '../../access/threads.js';
import { type FrameStop, isActiveStop } from '../../shared/frame-stop.js';
import type { CodeBlock, CodeMap } from '../code/code-map.js';
import type { Hijack } from './hijack.js';
import type { RuntimeFrame, RuntimeFrames } from './runtime-frames.js';
import { unwindMethod } from './unwind-method.js';

export interface ManagedFrame {
  readonly kind: 'managed';
  readonly registers: FrameRegisters;
  readonly block: CodeBlock;
  readonly stop: FrameStop;
  /** The registers on return; `caller.sp` is where this frame ends. Undefined only in the last frame of a broken walk. */
  readonly caller: FrameRegisters | undefined;
  /** The registers of the native code that this frame called without telling the runtime. */
  readonly unrecordedCallee?: FrameRegisters;
}

export interface TransitionFrame {
  readonly kind: 'runtime';
  /** The registers with which the walk met the Frame. They belong to native code, or to the method that holds the Frame. */
  readonly registers: FrameRegisters;
  readonly frame: RuntimeFrame;
  /** The method being called, or 0. */
  readonly methodDesc: Address;
  /** Whether it lies in the stack frame of the next managed method. A P/Invoke under way comes twice: first without this. */
  readonly isInMethod: boolean;
}

export type WalkedFrame = ManagedFrame | TransitionFrame;

/** One thread, and what tells of the code on its stack. */
export interface Walk {
  readonly machine: ThreadMachine;
  readonly thread: ThreadRecord;
  readonly bounds: { readonly start: Address; readonly end: Address };
  readonly hijack: Hijack | undefined;
  readonly code: CodeMap;
  readonly native: NativeCode;
  readonly chain: RuntimeFrames;
  /** Without funclets, the runtime lists a method before the Frames that it holds, and makes no Frame for a fault. */
  readonly withoutFunclets?: { readonly faults: readonly FrameRegisters[] };
}

/** A managed frame that called native code, where no Frame leads to it. */
interface UnrecordedCaller {
  readonly registers: FrameRegisters;
  readonly stop: FrameStop;
  readonly callee?: FrameRegisters;
}

/**
 * Unwinds managed code, and crosses native code by the runtime's Frames, in the order of the runtime's own walk. Throws
 * DataError where the walk breaks or has left frames out, after it has yielded all that it knows.
 */
export function* walkStack(walk: Walk): Generator<WalkedFrame> {
  const { machine, code, chain, withoutFunclets } = walk;
  let registers = FrameRegisters.ofThread(machine);
  // The method may just have returned to the address that replaced its caller's.
  if (!code.blockAt(registers.ip)) walk.hijack?.mend(registers);
  let block = code.blockAt(registers.ip);
  let stop: FrameStop = 'interrupted';
  let frame = chain.first(walk.thread.address);
  /** No managed frame lies below this. The thread's own SP would not do: a signal handler may have another stack. */
  let floor = 0;
  const found = block ? undefined : findUnrecordedCaller(walk, { registers, isActive: true }, frame);
  let unrecorded = found instanceof DataError ? undefined : found;
  let unrecordedCallee: FrameRegisters | undefined;

  const seen = new Set<Address>();
  const after = (done: RuntimeFrame): RuntimeFrame | undefined => {
    if (seen.has(done.address))
      throw new DataError(`the runtime's frames form a cycle at ${prefixedHex(done.address)}`);
    seen.add(done.address);
    return chain.next(done);
  };

  for (;;) {
    const fault = block ? undefined : withoutFunclets?.faults.find(({ sp }) => sp >= floor);
    if (fault && !unrecorded) unrecorded = { registers: fault, stop: 'faulted' };
    if (block) {
      let caller: FrameRegisters;
      try {
        caller = unwind(registers, block, stop);
        walk.hijack?.mend(caller);
      } catch (error) {
        if (error instanceof DataError)
          yield { kind: 'managed', registers, block, stop, caller: undefined, unrecordedCallee };
        throw error;
      }
      const managed: ManagedFrame = { kind: 'managed', registers, block, stop, caller, unrecordedCallee };
      if (withoutFunclets) yield managed;
      for (; frame && frame.address < caller.sp; frame = after(frame)) {
        const methodDesc = chain.methodOf(frame, block.methodDesc);
        yield { kind: 'runtime', registers: withoutFunclets ? caller : registers, frame, methodDesc, isInMethod: true };
      }
      if (!withoutFunclets) yield managed;
      // A fault whose frame a Frame has led to must not be resumed again.
      if (unrecorded && withoutFunclets && unrecorded.registers.sp < caller.sp) unrecorded = undefined;
      [registers, block, stop, floor] = [caller, code.blockAt(caller.ip), 'call', caller.sp];
      unrecordedCallee = undefined;
      // As it resumes after a catch block, the runtime has already unlinked the Frames further up the stack.
      if (!block && found) {
        const next = findUnrecordedCaller(walk, { registers, isActive: false }, frame);
        if (!(next instanceof DataError)) unrecorded = next && { registers: next.registers, stop: next.stop };
      }
    } else if (unrecorded && !(frame && isBelow(walk, frame, unrecorded.registers))) {
      [registers, unrecordedCallee] = [unrecorded.registers, unrecorded.callee];
      [block, stop, unrecorded] = [code.blockAt(registers.ip), unrecorded.stop, undefined];
    } else if (frame) {
      yield { kind: 'runtime', registers, frame, methodDesc: chain.methodOf(frame, 0), isInMethod: false };
      const caller = chain.callerOf(frame, machine);
      block = caller && code.blockAt(caller.ip);
      if (caller && block) {
        if (caller.sp < floor)
          throw new DataError(`the ${frame.kind} at ${prefixedHex(frame.address)} leads down the stack`);
        [registers, stop] = [caller, chain.stopAfter(frame)];
      }
      if (!block || frame.kind !== 'InlinedCallFrame' || withoutFunclets) frame = after(frame);
    } else if (found instanceof DataError) {
      throw found;
    } else {
      return;
    }
  }
}

/** Undefined if the runtime's Frames tell all. An error says why managed frames may be missing. */
function findUnrecordedCaller(
  walk: Walk,
  start: NativeFrame,
  first: RuntimeFrame | undefined,
): UnrecordedCaller | DataError | undefined {
  const { thread, code, hijack } = walk;
  const recorded = ifReadable(() => firstRecordedCall(walk, first));
  // A thread records its call before it lets collections run beside it.
  if (recorded && !thread.isCooperative) return undefined;

  const isManaged = (ip: Address): boolean => code.blockAt(ip) !== undefined;
  const exit = leaveNativeCode(walk.native, start, isManaged, (caller) => hijack?.mend(caller));
  if (exit.kind === 'managed') {
    const { caller, callee } = exit;
    const isRecorded = recorded && (recorded.caller.sp <= caller.sp || isBelow(walk, recorded.frame, caller));
    return isRecorded ? undefined : { registers: caller, stop: callee ? 'call' : 'interrupted', callee };
  }
  if (!thread.isCooperative) return undefined;
  const end = recorded
    ? Math.min(recorded.frame.address, recorded.caller.sp - walk.machine.memory.pointerSize)
    : walk.bounds.end;
  if (!mayReturnToManagedCode(exit.last, end, isManaged)) return undefined;
  return new DataError(`its innermost managed frames were not found, because ${exit.reason}`);
}

/** The first Frame from `first` on that leads to managed code. */
function firstRecordedCall(
  { machine, code, chain }: Walk,
  first: RuntimeFrame | undefined,
): { frame: RuntimeFrame; caller: FrameRegisters } | undefined {
  const seen = new Set<Address>();
  for (let frame = first; frame && !seen.has(frame.address); frame = chain.next(frame)) {
    seen.add(frame.address);
    const caller = chain.callerOf(frame, machine);
    if (caller && code.blockAt(caller.ip)) return { frame, caller };
  }
  return undefined;
}

/** A Frame outside the thread's stack lies on that of a signal handler, which runs below all else. */
function isBelow({ bounds }: Walk, { address }: RuntimeFrame, { sp }: FrameRegisters): boolean {
  return address < sp || address >= bounds.end;
}

function unwind(registers: FrameRegisters, block: CodeBlock, stop: FrameStop): FrameRegisters {
  const caller = unwindMethod(registers, block, isActiveStop(stop));
  // Where a call pushes nothing, a method that was stopped outside its body may have no frame.
  const mayBeEmpty = isActiveStop(stop) && registers.machine.processor.linkRegister !== undefined;
  if (caller.sp < registers.sp || (caller.sp === registers.sp && !mayBeEmpty)) {
    throw new DataError(`the caller of the frame at ${prefixedHex(registers.sp)} does not lie above it`);
  }
  return caller;
}
