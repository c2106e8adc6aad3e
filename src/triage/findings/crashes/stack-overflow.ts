import { counted } from '../../../common/counts.js';
import type { FrameRecord } from '../../../dac/access/stacks.js';
import { findCycles } from '../../../threads/stacks/frame-cycles.js';
import { stackOf } from '../../../threads/stacks/frames.js';
import type { ManagedThread } from '../../../threads/managed-thread.js';
import type { FrameEvidence } from '../../evidence/evidence-types.js';
import { firstUserFrame, frameEvidence, framesEvidence, methodFrames, threadEvidence } from '../../evidence/stacks.js';
import { type Description, fact, stackSection, threadSections } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { atCallers, inMethods, topFrames } from '../../framework/signature-parts.js';
import { inMethod, onThread } from './crash-wording.js';
import { endingOf } from './ending.js';

const FEWEST_REPEATS = 20;
/** A method is part of an irregular recursion if it has this share of the frames of the most frequent one. */
const SMALLEST_SHARE = 0.05;

export interface StackOverflowFinding extends FindingOf<'stack-overflow'> {
  /** One round of the recursion, innermost first. Empty if the stack ran out without one. */
  readonly cycle: readonly FrameEvidence[];
  readonly repeats: number;
  /** The number of managed frames on the stack. */
  readonly depth: number;
}

export default defineFinding<StackOverflowFinding>({
  kind: 'stack-overflow',
  severity: 'error',
  subject: 'crashes',
  needs: 'runtime',
  find(clr) {
    const ending = endingOf(clr);
    return ending?.kind === 'stack-overflow' ? [stackOverflow(ending.thread)] : [];
  },
  signature: ({ cycle, threads }) => [
    cycle.length > 0 ? inMethods(userOrAll(cycle)) : atCallers(topFrames(threads[0].frames)),
  ],
  describe,
});

interface Recursion {
  readonly round: readonly FrameRecord[];
  readonly repeats: number;
}

function stackOverflow(thread: ManagedThread): Found<StackOverflowFinding> {
  const { clr, record } = thread;
  const frames = methodFrames(clr, stackOf(clr, record.osId).frames);
  const exact = exactRecursion(frames);
  const { round, repeats } = exact ?? irregularRecursion(frames);
  const cycle = exact
    ? framesEvidence(clr, round, { callee: round[round.length - 1].methodDesc })
    : round.map((frame) => frameEvidence(clr, frame));
  const evidence = threadEvidence(thread);
  const location = firstUserFrame([...cycle, ...evidence.frames]);
  const several = exact ? `a cycle of ${cycle.length} calls repeats` : `${cycle.length} methods recur up to`;
  const methods = cycle.length === 1 ? 'it calls itself' : several;
  const account = cycle.length > 0 ? `: ${methods} ${repeats.toLocaleString('en-US')} times` : '';
  return {
    title: `Stack overflow${inMethod(location ?? evidence.frames.at(0) ?? null)}${account}`,
    threads: [evidence],
    location,
    next: onThread(thread, 'clrstack', 'clrstack -a -c 20'),
    cycle,
    repeats,
    depth: frames.length,
  };
}

/** The longest run, if it is most of the stack. */
function exactRecursion(frames: readonly FrameRecord[]): Recursion | undefined {
  const cycles = findCycles(frames.map(({ methodDesc }) => methodDesc));
  const longest = cycles.find(({ period, repeats }) => 2 * period * repeats > frames.length);
  if (!longest) return undefined;
  // The first round may hold the frame that ran out of stack, which is not yet at its call.
  const second = longest.start + longest.period;
  return { round: frames.slice(second, second + longest.period), repeats: longest.repeats };
}

/**
 * For a recursion whose path depends on the data, as in a parser, gives one frame of each method that keeps recurring.
 */
function irregularRecursion(frames: readonly FrameRecord[]): Recursion {
  const counts = new Map<number, { frame: FrameRecord; count: number }>();
  for (const frame of frames)
    counts.set(frame.methodDesc, { frame, count: (counts.get(frame.methodDesc)?.count ?? 0) + 1 });
  const most = [...counts.values()].reduce((highest, { count }) => Math.max(highest, count), 0);
  const recurring = [...counts.values()].filter(
    ({ count }) => count >= Math.max(FEWEST_REPEATS, most * SMALLEST_SHARE),
  );
  return { round: recurring.map(({ frame }) => frame), repeats: recurring.length > 0 ? most : 0 };
}

function describe({ cycle, repeats, depth, threads }: StackOverflowFinding): Description {
  const frames = threads.at(0)?.frames ?? [];
  const outermost = frames.findLastIndex(({ method }) => cycle.some((frame) => frame.method === method));
  return {
    meaning:
      cycle.length > 0
        ? 'A recursion went on until the stack was used up. Look for the condition that should end it.'
        : 'The stack was used up without a recursion. Look for a large stackalloc or struct, or a small thread stack.',
    facts: fact('Depth', counted(depth, 'frame')),
    sections: [
      ...stackSection(`The cycle, which repeats ${counted(repeats, 'time')}`, cycle),
      ...(cycle.length > 0 ? stackSection('What led to it', frames.slice(outermost + 1)) : threadSections(threads)),
    ],
  };
}

function userOrAll(frames: readonly FrameEvidence[]): readonly FrameEvidence[] {
  const own = frames.filter(({ isUserCode }) => isUserCode);
  return own.length > 0 ? own : frames;
}
