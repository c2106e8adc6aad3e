import { DataError, ifReadable, MissingMemoryError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { lazy, memoize } from '../../../common/memo.js';
import { fileName } from '../../../common/paths.js';
import { FrameRegisters, type ThreadMachine } from '../../../images/unwind/frame-registers.js';
import { nativeCodeOf } from '../../../images/unwind/native-code.js';
import { processorOf } from '../../../images/unwind/processors.js';
import { threadState } from '../../../minidump/context.js';
import type { Registers } from '../../../minidump/dump.js';
import type { FrameRecord, StackAccess, StackTrace, VariableRecord } from '../../access/stacks.js';
import type { ThreadAccess, ThreadRecord } from '../../access/threads.js';
import { isActiveStop } from '../../shared/frame-stop.js';
import type { Target } from '../../target/target.js';
import type { BuiltinCode } from '../code/code.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../../layout/structs.js';
import type { BuiltinTypes } from '../types/types.js';
import { FrameVariables } from './frame-variables.js';
import { Hijack } from './hijack.js';
import { type PoppedBytes, RuntimeFrames } from './runtime-frames.js';
import { type WalkedFrame, walkStack } from './stack-walker.js';
import { unwindMethod } from './unwind-method.js';
import { exceptionsOf } from '../exception-records.js';
import { hasFunclets } from '../code/unwind-formats.js';

export class BuiltinStacks implements StackAccess {
  private readonly chain: RuntimeFrames;
  private readonly frameVariables: FrameVariables;

  constructor(
    private readonly structs: Structs,
    private readonly target: Target,
    private readonly threads: ThreadAccess,
    private readonly code: BuiltinCode,
    modules: BuiltinModules,
    types: BuiltinTypes,
    poppedBytes: PoppedBytes,
  ) {
    this.chain = new RuntimeFrames(structs, code, nativeCodeOf(target), poppedBytes);
    this.frameVariables = new FrameVariables(structs, target, code, modules, types);
  }

  private readonly runtimeThreads = lazy(
    () =>
      new Map(
        this.threads
          .list()
          .filter(({ osId }) => osId !== 0)
          .map((thread) => [thread.osId, thread]),
      ),
  );
  private readonly dumpThreads = lazy(() => new Map(this.target.dump.threads.map((thread) => [thread.osId, thread])));

  /** Gives the frames innermost first. Throws DataError where the walk breaks. */
  *walk(osThreadId: number): Generator<WalkedFrame> {
    const { dump, memory } = this.target;
    const known = this.runtimeThreads().get(osThreadId);
    if (!known) return;
    const thread = this.dumpThreads().get(osThreadId);
    if (!thread?.stackPointer) throw new DataError('the dump has no registers for the thread');
    const machine = { processor: processorOf(dump), memory, thread };
    yield* walkStack({
      machine,
      thread: known,
      bounds: this.boundsOf(known),
      hijack: Hijack.of(this.structs, known),
      code: this.code.map,
      native: nativeCodeOf(this.target),
      chain: this.chain,
      withoutFunclets: hasFunclets(this.structs) ? undefined : { faults: this.faultsOf(known, machine) },
    });
  }

  trace(osThreadId: number): StackTrace {
    const frames: FrameRecord[] = [];
    try {
      for (const frame of this.walk(osThreadId)) frames.push(frameRecord(frame));
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      return { frames, problem: this.explain(error) };
    }
    return { frames };
  }

  registers(osThreadId: number, index: number): Registers {
    const frameAt = this.cursorOf(osThreadId);
    const before = index > 0 ? frameAt(index - 1) : undefined;
    return (before?.kind === 'managed' ? before.caller : frameAt(index)?.registers)?.known() ?? {};
  }

  callerOf(known: Registers): Registers | undefined {
    const { dump, memory } = this.target;
    const processor = processorOf(dump);
    const registers = FrameRegisters.ofThread({ processor, memory, thread: threadState(dump.architecture, known) });
    const block = this.code.map.blockAt(registers.ip);
    return block && unwindMethod(registers, block, false).known();
  }

  variables(osThreadId: number, index: number): VariableRecord[] {
    const frame = this.cursorOf(osThreadId)(index);
    return frame?.kind === 'managed' ? this.frameVariables.of(frame) : [];
  }

  bounds(osThreadId: number): { start: Address; end: Address } | undefined {
    const thread = this.runtimeThreads().get(osThreadId);
    return thread && this.boundsOf(thread);
  }

  /** The places in managed code at which the thread's exceptions in flight were raised by the processor, innermost first. */
  private faultsOf({ address }: ThreadRecord, machine: ThreadMachine): FrameRegisters[] {
    const faultOf = (info: Address): FrameRegisters | undefined => {
      const context = this.structs.pointer(info, 'ExceptionInfo.Context');
      const registers = context === 0 ? undefined : FrameRegisters.ofContext(machine, context);
      return registers && this.code.map.blockAt(registers.ip) && registers;
    };
    return [...exceptionsOf(this.structs, address)].flatMap((info) => ifReadable(() => faultOf(info)) ?? []);
  }

  private boundsOf({ address }: ThreadRecord): { start: Address; end: Address } {
    return {
      start: this.structs.pointer(address, 'Thread.CachedStackLimit'),
      end: this.structs.pointer(address, 'Thread.CachedStackBase'),
    };
  }

  private explain(error: DataError): string {
    const module = error instanceof MissingMemoryError ? nativeCodeOf(this.target).moduleAt(error.address) : undefined;
    return module ? `the dump lacks part of ${fileName(module.path)} (name its folder with --binaries)` : error.message;
  }

  /** Frames by index. They are mostly asked for in order, so only the last two are kept. */
  private readonly cursorOf = memoize((osThreadId: number) => {
    let walk = this.walk(osThreadId);
    let position = -1;
    let before: WalkedFrame | undefined;
    let frame: WalkedFrame | undefined;
    return (index: number): WalkedFrame | undefined => {
      if (index === position - 1) return before;
      if (index < position) [walk, position] = [this.walk(osThreadId), -1];
      for (; position < index; position++) {
        [before, frame] = [frame, ifReadable(() => walk.next().value as WalkedFrame | undefined)];
      }
      return frame;
    };
  });
}

function frameRecord(walked: WalkedFrame): FrameRecord {
  const { ip, sp } = walked.registers;
  return walked.kind === 'managed'
    ? { sp, ip, methodDesc: walked.block.methodDesc, isActive: isActiveStop(walked.stop) }
    : { sp: walked.frame.address, ip, methodDesc: walked.methodDesc, runtimeFrame: walked.frame.kind, isActive: false };
}
