import { DataError, ifReadable } from '../../../../common/errors.js';
import { type Address, prefixedHex } from '../../../../common/hex.js';
import { memoize, perOwner } from '../../../../common/memo.js';
import { processorOf } from '../../../../images/unwind/processors.js';
import { CONTEXT_LAYOUTS, type ContextLayout } from '../../../../minidump/context.js';
import type { FrameRecord } from '../../../access/stacks.js';
import { type FrameStop, isActiveStop, stopAfter } from '../../../shared/frame-stop.js';
import { withObject } from '../../com/client.js';
import { HResult } from '../../com/hresult.js';
import type { Instance } from '../../com/signature.js';
import type { Dac } from '../../sos/load-dac.js';
import { type IXCLRDataStackWalk, TasksOfProcess } from '../../sos/stack-interfaces.js';
import { dacThreadId } from '../threads.js';

export type Walk = Instance<typeof IXCLRDataStackWalk>;

export interface DacFrame {
  readonly record: FrameRecord;
  /** The start of a CONTEXT, up to the instruction pointer. */
  readonly context: Buffer;
  /** The general registers whose values there are this frame's. The DAC leaves a callee's in the others. */
  readonly known: readonly number[];
}

const lookUps = perOwner(({ sos, dataProcess }: Dac) => ({
  tasks: dataProcess.query(TasksOfProcess),
  methodAt: memoize((ip: Address) => ifReadable(() => sos.GetMethodDescPtrFromIP(ip)) ?? 0),
  frameName: memoize((identifier: number) => ifReadable(() => sos.GetFrameName(identifier)) ?? 'Frame'),
}));

export function contextLayout({ target }: Dac): ContextLayout {
  return CONTEXT_LAYOUTS[target.dump.architecture === 'arm64' ? 'arm64' : 'x64'];
}

/** The caller releases it. */
export function startWalk(dac: Dac, osThreadId: number): Walk {
  const { tasks } = lookUps(dac);
  if (!tasks) throw new DataError('the DAC cannot walk stacks');
  return withObject(tasks.GetTaskByOSThreadID(dacThreadId(dac, osThreadId)), (task) => task.CreateStackWalk());
}

/** Gives the frames innermost first. Throws DataError where the walk breaks. */
export function* walkThread(dac: Dac, osThreadId: number): Generator<DacFrame, void> {
  const { methodAt, frameName } = lookUps(dac);
  const processor = processorOf(dac.target.dump);
  const { contextOffsets, contextIpOffset, stackPointer, framePointer } = processor;
  const all = [...Array(processor.firstVectorRegister).keys()];
  const saved = [stackPointer, ...processor.calleeSaved.filter((register) => all.includes(register))];
  const { size, flags } = contextLayout(dac);
  const whole = Buffer.alloc(size);
  const visits = new Map<Address, number>();
  let [stop, known, lastSp]: [FrameStop, readonly number[], Address] = ['interrupted', all, 0];
  let inNative: Omit<DacFrame, 'record'> | undefined;

  const walk = startWalk(dac, osThreadId);
  try {
    while (walk.GetContext(flags, size, whole) === HResult.ok) {
      const context = Buffer.from(whole.subarray(0, contextIpOffset + 8));
      const ip = Number(context.readBigUInt64LE(contextIpOffset));
      const frame = walk.RequestFrameAddress();
      if (frame === 0) {
        const sp = Number(context.readBigUInt64LE(contextOffsets[stackPointer]));
        if (sp <= lastSp)
          throw new DataError(`the caller of the frame at ${prefixedHex(lastSp)} does not lie above it`);
        yield { record: { sp, ip, methodDesc: methodAt(ip), isActive: isActiveStop(stop) }, context, known };
        [stop, known, lastSp] = ['call', saved, sp];
      } else {
        // A P/Invoke's Frame comes twice.
        const count = (visits.get(frame) ?? 0) + 1;
        if (count > 2) throw new DataError(`the runtime's frames form a cycle at ${prefixedHex(frame)}`);
        visits.set(frame, count);
        const runtimeFrame = frameName(dac.target.memory.pointer(frame));
        const methodDesc = methodOfFrame(dac, walk, frame);
        // A Frame that only marks a place leaves the registers as they were.
        if (inNative?.context.equals(context)) known = inNative.known;
        inNative = methodAt(ip) === 0 ? { context, known } : undefined;
        yield { record: { sp: frame, ip, methodDesc, runtimeFrame, isActive: false }, context, known };
        // In native code, the Frame is where the next registers come from. A P/Invoke's method saves all for its callers.
        if (inNative) {
          stop = stopAfter(runtimeFrame);
          known = isActiveStop(stop) ? all : runtimeFrame === 'InlinedCallFrame' ? [stackPointer, framePointer] : saved;
        }
      }
      if (walk.Next() !== HResult.ok) return;
    }
  } finally {
    walk.release();
  }
}

/** The second way finds the P/Invoke that a marshalling stub was called for. */
function methodOfFrame({ sos }: Dac, walk: Walk, frame: Address): Address {
  const throughWalk = (): Address =>
    withObject(walk.GetFrame(), (current) =>
      withObject(current.GetMethodInstance(), (method) => {
        const [token, module] = method.GetTokenAndScope();
        return withObject(module, () => sos.GetMethodDescFromToken(module.RequestAddress(), token));
      }),
    );
  return ifReadable(() => sos.GetMethodDescPtrFromFrame(frame)) ?? ifReadable(throughWalk) ?? 0;
}
