import { DataError, ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { lazy } from '../../../common/memo.js';
import type { FrameRegisters } from '../../../images/unwind/frame-registers.js';
import type { Findings, StackReference } from '../../access/roots.js';
import type { ThreadRecord } from '../../access/threads.js';
import { gather } from '../../root-records.js';
import type { BuiltinRuntime } from '../builtin-runtime.js';
import { POINTER_SIZE } from '../structs.js';
import { dutiesOn } from './funclets.js';
import { MethodFrames } from './method-frames.js';
import { hijackedResults, transitionReferences } from './transition-frames.js';

const GcFrameFlags = { interior: 1, pinned: 2 };
const MOST_PROTECTED = 1 << 16;
const LONGEST_GUESS = 8 << 20;

export class StackRoots {
  private readonly methods = lazy(() => new MethodFrames(this.runtime.target));
  private readonly threads = lazy(() => new Map(this.runtime.threads.list().map((thread) => [thread.osId, thread])));

  constructor(private readonly runtime: BuiltinRuntime) {}

  /** A frame that cannot be read does not hide those above it. */
  ofFrames(osId: number): Findings<StackReference> {
    const frames = gather(() => this.frameFindings(osId));
    const problem = frames.found.find((frame) => frame.problem !== undefined)?.problem ?? frames.problem;
    return { found: frames.found.flatMap(({ found }) => found), ...(problem !== undefined && { problem }) };
  }

  besideFrames(osId: number): Findings<StackReference> {
    const thread = this.threads().get(osId);
    return thread ? gather(() => [...this.guesses(thread), ...this.protectedByRuntime(thread.address)]) : { found: [] };
  }

  private *frameFindings(osId: number): Generator<Findings<StackReference>> {
    const { runtime } = this;
    const thread = this.threads().get(osId);
    if (!thread) return;
    const dutyOf = dutiesOn(runtime.structs, runtime.code.map, thread.address);
    let savedResults: ReadonlyMap<number, Address> | undefined;
    for (const frame of runtime.stacks.walk(osId)) {
      const duty = dutyOf(frame);
      if (duty.kind === 'none') continue;
      if (frame.kind === 'managed') {
        const results = frame.stop === 'hijacked' ? savedResults : undefined;
        yield gather(() => this.methods().references(frame, duty, results));
      } else if (frame.frame.kind === 'HijackFrame') {
        savedResults = hijackedResults(runtime, frame);
      } else {
        yield gather(() => transitionReferences(runtime, frame));
      }
    }
  }

  private *protectedByRuntime(thread: Address): Generator<StackReference> {
    const { structs } = this.runtime;
    // The list ends in 0 or in -1.
    const link = (address: Address): Address => (Number.isSafeInteger(address) ? address : 0);
    const first = link(structs.pointer(thread, 'Thread.GCFrame'));
    for (const frame of followList('GC frames', first, (node) => link(structs.pointer(node, 'GCFrame.Next')))) {
      const count = structs.u32(frame, 'GCFrame.NumObjRefs');
      if (count > MOST_PROTECTED) throw new DataError('a GCFrame is damaged');
      const flags = structs.u32(frame, 'GCFrame.GCFlags');
      const kind = { isInterior: (flags & GcFrameFlags.interior) !== 0, isPinned: (flags & GcFrameFlags.pinned) !== 0 };
      for (let index = 0; index < count; index++) {
        const slot = structs.pointer(frame, 'GCFrame.ObjRefs') + index * POINTER_SIZE;
        const object = structs.memory.pointer(slot);
        if (object !== 0) yield { object, slot, sp: frame, ip: 0, methodDesc: 0, runtimeFrame: 'GCFrame', ...kind };
      }
    }
  }

  /**
   * A collection would let a running thread go on to a place that is described. A dump stops it anywhere: between two
   * such places, or in a helper that has not told the runtime of the managed frames above it.
   */
  private guesses({ osId, isCooperative }: ThreadRecord): StackReference[] {
    if (!isCooperative) return [];
    const { found } = gather(() => this.runtime.stacks.walk(osId));
    const leaf = found.find((frame) => frame.kind === 'managed' || !frame.isInMethod);
    if (leaf?.kind === 'managed') {
      if (!leaf.caller || ifReadable(() => this.methods().isAtSafePoint(leaf)) !== false) return [];
      return this.everyWord(leaf.registers, leaf.caller.sp, leaf.block.methodDesc);
    }
    if (!leaf) return [];
    const after = found.at(found.indexOf(leaf) + 1);
    // A Frame that leads to managed code changes the registers of the walk.
    if (after && after.registers !== leaf.registers) return [];
    const firstManaged = found.find(({ kind }) => kind === 'managed');
    const last = found.findLast((frame) => frame.kind === 'runtime') ?? leaf;
    return this.everyWord(leaf.registers, firstManaged?.registers.sp ?? last.frame.address, 0);
  }

  private everyWord(registers: FrameRegisters, end: Address, methodDesc: Address): StackReference[] {
    const { sp, ip, machine } = registers;
    const { registerNames, firstVectorRegister, stackPointer } = machine.processor;
    if (end < sp || end - sp > LONGEST_GUESS) return [];
    const inRegisters = registerNames
      .slice(0, firstVectorRegister)
      .map((register, number) => ({ object: Number(registers.value(number) ?? 0), slot: 0, register, offset: 0 }));
    const onStack = Array.from({ length: Math.floor((end - sp) / POINTER_SIZE) }, (_, index) => {
      const offset = index * POINTER_SIZE;
      return {
        object: machine.memory.pointer(sp + offset),
        slot: sp + offset,
        register: registerNames[stackPointer],
        offset,
      };
    });
    return [...inRegisters, ...onStack]
      .filter(({ object }) => object !== 0)
      .map((word) => ({ ...word, sp, ip, methodDesc, isInterior: true, isPinned: false, isGuess: true }));
  }
}
