import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { lazy } from '../../../common/memo.js';
import type { FrameRegisters } from '../../../images/unwind/frame-registers.js';
import type { Findings, StackReference } from '../../access/roots.js';
import type { ThreadRecord } from '../../access/threads.js';
import { gather, joined } from '../../shared/root-records.js';
import type { RuntimeFacets } from './runtime-facets.js';
import type { ManagedFrame } from '../stacks/stack-walker.js';
import { callShape } from './argument-shapes.js';
import { dutiesOn } from './funclets.js';
import { GenericContexts } from './generic-contexts.js';
import { everyWord, type MethodFrames, WideMethodFrames } from './method-frames.js';
import { runtimeReferences } from './runtime-references.js';
import { hijackedResults, transitionReferences } from './transition-frames.js';
import { X86MethodFrames } from './x86-method-frames.js';

/** `this`, a result buffer and a generic context. */
const HIDDEN_ARGUMENT_WORDS = 3;
const AMPLE_ARGUMENT_AREA = 256;

export class StackRoots {
  private readonly methods = lazy((): MethodFrames =>
    this.runtime.target.dump.architecture === 'x86' ? new X86MethodFrames() : new WideMethodFrames(this.runtime.target),
  );
  private readonly contexts = lazy(() => new GenericContexts(this.runtime, this.methods()));
  private readonly threads = lazy(() => new Map(this.runtime.threads.list().map((thread) => [thread.osId, thread])));

  constructor(private readonly runtime: RuntimeFacets) {}

  /** A frame that cannot be read does not hide those above it. */
  ofFrames(osId: number): Findings<StackReference> {
    const { found, problem } = gather(() => this.frameFindings(osId));
    return joined([...found, { found: [], problem }]);
  }

  besideFrames(osId: number): Findings<StackReference> {
    const thread = this.threads().get(osId);
    if (!thread) return { found: [] };
    return joined([
      gather(() => this.guesses(thread)),
      gather(() => runtimeReferences(this.runtime.structs, thread.address)),
      gather(() => this.contextOwners(thread)),
    ]);
  }

  private *frameFindings(osId: number): Generator<Findings<StackReference>> {
    const { runtime } = this;
    const thread = this.threads().get(osId);
    if (!thread) return;
    const dutyOf = dutiesOn(runtime.structs, runtime.code.map, thread.address);
    let savedResults: ReadonlyMap<number, Address> | undefined;
    const unreadable = new Set<Address>();
    for (const frame of runtime.stacks.walk(osId)) {
      const duty = dutyOf(frame);
      if (duty.kind === 'none') {
        // A funclet's locals lie in its parent's frame.
        if (frame.kind === 'managed' && unreadable.has(frame.block.start)) yield this.guessedFrame(frame);
      } else if (frame.kind === 'managed') {
        // A callback that has not entered the runtime, or has left it, holds nothing.
        if (frame.unrecordedCallee && !thread.isCooperative) continue;
        const results = frame.stop === 'hijacked' ? savedResults : undefined;
        const { found, problem } = gather(() => this.methods().references(frame, duty, results));
        if (problem !== undefined) unreadable.add(frame.block.start);
        yield problem === undefined ? { found } : { ...this.guessedFrame(frame), problem };
      } else if (frame.frame.kind === 'HijackFrame') {
        savedResults = hijackedResults(runtime, frame);
      } else {
        yield gather(() => transitionReferences(runtime, frame));
      }
    }
  }

  /** For a frame whose GC info cannot be read: a Windows heap dump holds only the start of it. */
  private guessedFrame({ registers, caller, block }: ManagedFrame): Findings<StackReference> {
    return gather(() =>
      everyWord(registers, caller ? this.endOfArguments(caller, block.methodDesc) : registers.sp, block.methodDesc),
    );
  }

  /** A method's arguments on the stack lie in its caller's frame, which does not report them. */
  private endOfArguments(caller: FrameRegisters, methodDesc: Address): Address {
    const method = this.runtime.code.descs.at(methodDesc);
    const call = method && ifReadable(() => callShape(this.runtime, method, false));
    return (
      caller.sp +
      (call?.parameters.reduce(
        (sum, { size }) => sum + size,
        HIDDEN_ARGUMENT_WORDS * this.runtime.structs.pointerSize,
      ) ?? AMPLE_ARGUMENT_AREA)
    );
  }

  /** What is wrong with a frame is said by the walk for its own references. */
  private contextOwners({ osId, address }: ThreadRecord): StackReference[] {
    const contexts = this.contexts();
    if (!contexts.mayHoldAny()) return [];
    const frames = gather(() => this.runtime.stacks.walk(osId)).found;
    return [
      ...frames.flatMap((frame) => ifReadable(() => contexts.ofFrame(frame)) ?? []),
      ...contexts.ofTailCall(address),
    ];
  }

  /**
   * A collection would let a running thread go on to a place that is described. A dump stops it anywhere: between two
   * such places, or in a helper that has not told the runtime of the managed frames above it.
   */
  private guesses({ osId, isCooperative }: ThreadRecord): StackReference[] {
    if (!isCooperative) return [];
    const { found, problem } = gather(() => this.runtime.stacks.walk(osId));
    const leaf = found.find((frame) => frame.kind === 'managed');
    const start = found.at(0);
    // Where the native code could not be unwound, managed frames may lie anywhere below the first that was found.
    if (problem !== undefined && start?.kind === 'runtime' && !start.isInMethod) {
      return everyWord(start.registers, leaf?.registers.sp ?? this.runtime.stacks.bounds(osId)?.end ?? 0, 0);
    }
    return leaf ? [...this.guessesForCallee(leaf), ...this.guessesForMethod(leaf)] : [];
  }

  private guessesForCallee(frame: ManagedFrame): StackReference[] {
    if (!frame.unrecordedCallee) return [];
    const end = ifReadable(() => this.methods().endOfOutgoingArguments(frame)) ?? frame.registers.sp;
    return everyWord(frame.unrecordedCallee, end, 0);
  }

  private guessesForMethod(frame: ManagedFrame): StackReference[] {
    const { registers, caller, block } = frame;
    if (!caller || ifReadable(() => this.methods().isAtSafePoint(frame)) !== false) return [];
    return everyWord(registers, this.endOfArguments(caller, block.methodDesc), block.methodDesc);
  }
}
