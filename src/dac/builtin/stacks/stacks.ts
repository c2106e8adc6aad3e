import { DataError } from '../../../common/errors.js';
import { lazy } from '../../../common/memo.js';
import { processorOf } from '../../../images/unwind/processors.js';
import type { FrameRecord, StackAccess, StackTrace } from '../../access/stacks.js';
import type { ThreadAccess } from '../../access/threads.js';
import { isActiveStop } from '../../frame-stop.js';
import type { Target } from '../../target.js';
import type { BuiltinCode } from '../code/code.js';
import type { Structs } from '../structs.js';
import { RuntimeFrames } from './runtime-frames.js';
import { type WalkedFrame, walkStack } from './stack-walker.js';

export class BuiltinStacks implements StackAccess {
  private readonly chain: RuntimeFrames;

  constructor(
    structs: Structs,
    private readonly target: Target,
    private readonly threads: ThreadAccess,
    private readonly code: BuiltinCode,
  ) {
    this.chain = new RuntimeFrames(structs, code.descs);
  }

  private readonly runtimeThreads = lazy(() => new Map(this.threads.list().map((thread) => [thread.osId, thread])));
  private readonly dumpThreads = lazy(() => new Map(this.target.dump.threads.map((thread) => [thread.osId, thread])));

  /** Innermost first. Throws DataError where the walk breaks. */
  *walk(osThreadId: number): Generator<WalkedFrame> {
    const { dump, memory } = this.target;
    const known = osThreadId === 0 ? undefined : this.runtimeThreads().get(osThreadId);
    if (!known) return;
    const thread = this.dumpThreads().get(osThreadId);
    if (!thread?.stackPointer) throw new DataError('the dump has no registers for the thread');
    yield* walkStack({ processor: processorOf(dump), memory, thread }, known.address, this.code.map, this.chain);
  }

  trace(osThreadId: number): StackTrace {
    const frames: FrameRecord[] = [];
    try {
      for (const frame of this.walk(osThreadId)) frames.push(frameRecord(frame));
      return { frames };
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      return { frames, problem: error.message };
    }
  }
}

function frameRecord(walked: WalkedFrame): FrameRecord {
  const { ip, sp } = walked.registers;
  return walked.kind === 'managed'
    ? { sp, ip, methodDesc: walked.block.methodDesc, isActive: isActiveStop(walked.stop) }
    : { sp: walked.frame.address, ip, methodDesc: walked.methodDesc, runtimeFrame: walked.frame.kind, isActive: false };
}
