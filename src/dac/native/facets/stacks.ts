import { DataError, ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { lazy, memoize } from '../../../common/memo.js';
import { processorOf } from '../../../images/unwind/processors.js';
import { CONTEXT_LAYOUTS } from '../../../minidump/context.js';
import type { FrameRecord, StackAccess, StackTrace } from '../../access/stacks.js';
import type { ThreadAccess } from '../../access/threads.js';
import { type FrameStop, isActiveStop, stopAfter } from '../../frame-stop.js';
import { withObject } from '../com/client.js';
import { HResult } from '../com/hresult.js';
import type { Instance } from '../com/signature.js';
import type { Dac } from '../sos/load-dac.js';
import { type IXCLRDataStackWalk, TasksOfProcess } from '../sos/stack-interfaces.js';

type Walk = Instance<typeof IXCLRDataStackWalk>;

export function stackFacet(dac: Dac, threads: ThreadAccess): StackAccess {
  const { sos, target } = dac;
  const tasks = lazy(() => dac.dataProcess.query(TasksOfProcess)!);
  const methodAt = memoize((ip: Address) => ifReadable(() => sos.GetMethodDescPtrFromIP(ip)) ?? 0);
  const frameName = memoize((identifier: number) => ifReadable(() => sos.GetFrameName(identifier)) ?? 'Frame');

  function methodOfFrame(walk: Walk, frame: Address): Address {
    const viaWalk = (): Address =>
      withObject(walk.GetFrame(), (it) =>
        withObject(it.GetMethodInstance(), (method) => {
          const [token, module] = method.GetTokenAndScope();
          return withObject(module, () => sos.GetMethodDescFromToken(module.RequestAddress(), token));
        }),
      );
    return ifReadable(() => sos.GetMethodDescPtrFromFrame(frame)) ?? ifReadable(viaWalk) ?? 0;
  }

  function* frames(walk: Walk): Generator<FrameRecord> {
    const { contextOffsets, contextIpOffset, stackPointer } = processorOf(target.dump);
    const { size, flags } = CONTEXT_LAYOUTS.x64;
    const context = Buffer.alloc(size);
    let stop: FrameStop = 'interrupted';
    while (walk.GetContext(flags, size, context) === HResult.ok) {
      const ip = Number(context.readBigUInt64LE(contextIpOffset));
      const frame = walk.RequestFrameAddress();
      if (frame === 0) {
        const sp = Number(context.readBigUInt64LE(contextOffsets[stackPointer]));
        yield { sp, ip, methodDesc: methodAt(ip), isActive: isActiveStop(stop) };
        stop = 'call';
      } else {
        const runtimeFrame = frameName(target.memory.pointer(frame));
        yield { sp: frame, ip, methodDesc: methodOfFrame(walk, frame), runtimeFrame, isActive: false };
        if (methodAt(ip) === 0) stop = stopAfter(runtimeFrame);
      }
      if (walk.Next() !== HResult.ok) return;
    }
  }

  function trace(osThreadId: number): StackTrace {
    const found: FrameRecord[] = [];
    if (osThreadId === 0 || !threads.list().some(({ osId }) => osId === osThreadId)) return { frames: found };
    try {
      withObject(tasks().GetTaskByOSThreadID(osThreadId), (task) =>
        withObject(task.CreateStackWalk(), (walk) => {
          for (const frame of frames(walk)) found.push(frame);
        }),
      );
      return { frames: found };
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      return { frames: found, problem: error.message };
    }
  }

  return { trace };
}
