import { DataError } from '../../../../common/errors.js';
import { lazy, memoize } from '../../../../common/memo.js';
import { processorOf } from '../../../../images/unwind/processors.js';
import type { Registers } from '../../../../minidump/dump.js';
import type { ModuleAccess } from '../../../access/modules.js';
import type { ThreadAccess } from '../../../access/threads.js';
import { declaredVariables } from '../../../shared/declared-variables.js';
import { imagesOf } from '../../../target/module-images.js';
import type { PagedStacks } from '../../paged-stacks.js';
import type { Dac } from '../../sos/load-dac.js';
import { readMethodDesc } from '../method-details.js';
import { callerOfOutermost } from './outermost.js';
import { type DacFrame, walkThread } from './thread-walk.js';
import { readVariables } from './variables.js';

const FRAMES_IN_PART = 10_000;

/** A walk that goes only as far as it is asked to. */
class Progress {
  readonly frames: DacFrame[] = [];
  problem?: string;

  constructor(private walk?: Iterator<DacFrame, void>) {}

  reach(index: number): DacFrame | undefined {
    try {
      while (this.walk && this.frames.length <= index) {
        const next = this.walk.next();
        if (next.done) this.walk = undefined;
        else this.frames.push(next.value);
      }
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      [this.walk, this.problem] = [undefined, error.message];
    }
    return this.frames.at(index);
  }
}

export function stackFacet(dac: Dac, threads: ThreadAccess, modules: ModuleAccess): PagedStacks {
  const { sos, target } = dac;
  const byOsId = lazy(
    () =>
      new Map(
        threads
          .list()
          .filter(({ osId }) => osId !== 0)
          .map((thread) => [thread.osId, thread]),
      ),
  );
  const progressOf = memoize((osId: number) => new Progress(byOsId().has(osId) ? walkThread(dac, osId) : undefined));
  const declaredBy = memoize((methodDesc: number) => {
    const method = readMethodDesc(dac, methodDesc);
    return method ? declaredVariables(imagesOf(target), modules.module(method.module), method.token).variables : [];
  });
  const registersOf = ({ known, context, record }: DacFrame): Registers => {
    const { registerNames, contextOffsets, instructionPointerName } = processorOf(target.dump);
    const values = known.map(
      (register) => [registerNames[register], context.readBigUInt64LE(contextOffsets[register])] as const,
    );
    return { ...Object.fromEntries(values), [instructionPointerName]: BigInt(record.ip) };
  };

  return {
    tracePart(osId, first) {
      const progress = progressOf(osId);
      const hasMore = progress.reach(first + FRAMES_IN_PART) !== undefined;
      const frames = progress.frames.slice(first, first + FRAMES_IN_PART).map(({ record }) => record);
      return { frames, problem: progress.problem, hasMore };
    },

    registers(osId, index) {
      const frame = progressOf(osId).reach(index);
      if (frame) return registersOf(frame);
      const last = index > 0 ? progressOf(osId).reach(index - 1) : undefined;
      return last && !last.record.runtimeFrame ? callerOfOutermost(dac, last.record, registersOf(last)) : {};
    },

    variables(osId, index) {
      const frame = progressOf(osId).reach(index);
      const declared = frame && !frame.record.runtimeFrame ? declaredBy(frame.record.methodDesc) : [];
      return frame && declared.length > 0 ? readVariables(dac, osId, frame, declared) : [];
    },

    bounds(osId) {
      const thread = byOsId().get(osId);
      if (!thread) return undefined;
      const [end, start] = sos.GetStackLimits(thread.address);
      return { start, end };
    },
  };
}
