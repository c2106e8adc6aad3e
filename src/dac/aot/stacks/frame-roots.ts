// The references of a thread's frames. The code has CoreCLR's GC info, so they are as precise as there.
import { ifReadable } from '../../../common/errors.js';
import type { Findings, StackReference } from '../../access/roots.js';
import { everyWord, WideMethodFrames } from '../../builtin/roots/method-frames.js';
import { gather, joined } from '../../shared/root-records.js';
import type { Target } from '../../target/target.js';
import type { AotStacks } from './stacks.js';
import type { AotFrame } from './walk.js';

/** A method's arguments on the stack lie in its caller's frame, and this much of that is taken to hold them. */
const AMPLE_ARGUMENT_AREA = 256;

export class FrameRoots {
  private readonly methods: WideMethodFrames;

  constructor(
    target: Target,
    private readonly stacks: AotStacks,
  ) {
    this.methods = new WideMethodFrames(target);
  }

  precise(osId: number): Findings<StackReference> {
    const { found: frames, problem } = this.stacks.walk(osId);
    // A handler works on its method's frame, and reports for both. They have the same frame pointer.
    const reported = new Set<string>();
    const keyOf = ({ block, registers }: AotFrame): string =>
      `${block.start} ${registers.value(registers.machine.processor.framePointer)}`;
    const referencesOf = (frame: AotFrame): Iterable<StackReference> => {
      const { block, isUnwound } = frame;
      if (isUnwound || (reported.size > 0 && reported.has(keyOf(frame)))) return [];
      if (block.funcletStart !== block.start && !block.isFilter) reported.add(keyOf(frame));
      return this.methods.references(frame, { kind: block.isFilter ? 'filter' : 'all' });
    };
    // A register that native code saved in an unknown place is among the guesses for that code's frames.
    const hasGuesses = frames.at(0)?.hasLostRegisters ?? false;
    const findings = frames.map((frame): Findings<StackReference> => {
      const { registers, caller, block } = frame;
      const precise = gather(() => referencesOf(frame));
      return precise.problem && hasGuesses && caller
        ? gather(() => everyWord(registers, caller.sp, block.methodDesc))
        : precise;
    });
    return joined([...findings, { found: [], problem }]);
  }

  /** A dump stops a running thread anywhere: between two described places, or in a helper of the runtime. */
  guesses(osId: number): StackReference[] {
    const leaf = this.stacks.walk(osId).found.at(0);
    if (!leaf) return [];
    const { registers, caller, block, unrecordedCallee } = leaf;
    const calleeEnd = ifReadable(() => this.methods.endOfOutgoingArguments(leaf)) ?? registers.sp;
    const isDescribed = ifReadable(() => this.methods.isAtSafePoint(leaf)) ?? false;
    return [
      ...(unrecordedCallee ? everyWord(unrecordedCallee, calleeEnd, 0) : []),
      ...(isDescribed || !caller ? [] : everyWord(registers, caller.sp + AMPLE_ARGUMENT_AREA, block.methodDesc)),
    ];
  }
}
