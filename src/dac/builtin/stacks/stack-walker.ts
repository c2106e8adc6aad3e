import { DataError } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { FrameRegisters, type ThreadMachine } from '../../../images/unwind/frame-registers.js';
import { type FrameStop, isActiveStop } from '../../frame-stop.js';
import type { CodeBlock, CodeMap } from '../code/code-map.js';
import type { RuntimeFrame, RuntimeFrames } from './runtime-frames.js';

export interface ManagedFrame {
  readonly kind: 'managed';
  readonly registers: FrameRegisters;
  readonly block: CodeBlock;
  readonly stop: FrameStop;
  /** The registers on return; `caller.sp` is where this frame ends. Undefined only in the last frame of a broken walk. */
  readonly caller: FrameRegisters | undefined;
}

export interface TransitionFrame {
  readonly kind: 'runtime';
  /** Those that the walk had when it met the Frame: of native code, or of the method that holds it. */
  readonly registers: FrameRegisters;
  readonly frame: RuntimeFrame;
  /** The method being called, or 0. */
  readonly methodDesc: Address;
  /** Whether it lies in the stack frame of the next managed method. A P/Invoke under way comes twice: first without this. */
  readonly isInMethod: boolean;
}

export type WalkedFrame = ManagedFrame | TransitionFrame;

/**
 * Unwinds managed code, and crosses native code by the runtime's Frames, in the order of the runtime's own walk. Throws
 * DataError where the walk breaks, after it has yielded all that it knows.
 */
export function* walkStack(
  machine: ThreadMachine,
  thread: Address,
  code: CodeMap,
  chain: RuntimeFrames,
): Generator<WalkedFrame> {
  let registers = FrameRegisters.ofThread(machine);
  let block = code.blockAt(registers.ip);
  let stop: FrameStop = 'interrupted';
  let frame = chain.first(thread);
  /** No managed frame lies below this. The thread's own SP would not do: a signal handler may have another stack. */
  let floor = 0;

  const seen = new Set<Address>();
  const after = (done: RuntimeFrame): RuntimeFrame | undefined => {
    if (seen.has(done.address))
      throw new DataError(`the runtime's frames form a cycle at ${prefixedHex(done.address)}`);
    seen.add(done.address);
    return chain.next(done);
  };

  for (;;) {
    if (block) {
      let caller: FrameRegisters;
      try {
        caller = unwind(registers, block, stop);
      } catch (error) {
        if (error instanceof DataError) yield { kind: 'managed', registers, block, stop, caller: undefined };
        throw error;
      }
      for (; frame && frame.address < caller.sp; frame = after(frame)) {
        const methodDesc = chain.methodOf(frame, block.methodDesc);
        yield { kind: 'runtime', registers, frame, methodDesc, isInMethod: true };
      }
      yield { kind: 'managed', registers, block, stop, caller };
      [registers, block, stop, floor] = [caller, code.blockAt(caller.ip), 'call', caller.sp];
    } else if (frame) {
      yield { kind: 'runtime', registers, frame, methodDesc: chain.methodOf(frame, 0), isInMethod: false };
      const caller = chain.callerOf(frame, machine);
      block = caller && code.blockAt(caller.ip);
      if (caller && block) {
        if (caller.sp < floor)
          throw new DataError(`the ${frame.kind} at ${prefixedHex(frame.address)} leads down the stack`);
        [registers, stop] = [caller, chain.stopAfter(frame)];
      }
      if (!block || frame.kind !== 'InlinedCallFrame') frame = after(frame);
    } else {
      return;
    }
  }
}

function unwind(registers: FrameRegisters, block: CodeBlock, stop: FrameStop): FrameRegisters {
  const caller = registers.machine.processor.unwind(
    registers,
    block.unwindBase,
    block.runtimeFunction,
    isActiveStop(stop),
  );
  // Where a call pushes nothing, a method that was stopped outside its body may have no frame.
  const mayBeEmpty = isActiveStop(stop) && registers.machine.processor.linkRegister !== undefined;
  if (caller.sp < registers.sp || (caller.sp === registers.sp && !mayBeEmpty)) {
    throw new DataError(`the caller of the frame at ${prefixedHex(registers.sp)} does not lie above it`);
  }
  return caller;
}
