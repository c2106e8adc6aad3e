// Where the program stands in a process that is known to have hung. From the dump alone, any wait may be a healthy one.
import { grouped } from '../../../common/counts.js';
import { ifReadable } from '../../../common/errors.js';
import type { AsyncFrame } from '../../../bcl/async/async-frame.js';
import { pendingFramesOf } from '../../../bcl/async/async-graph.js';
import { chainFrom } from '../../../bcl/async/await-chains.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import type { FrameEvidence } from '../../evidence/evidence-types.js';
import { plainMethodName } from '../../evidence/plain-names.js';
import { firstUserFrame, runningThreads } from '../../evidence/stacks.js';
import { chainEvidence } from '../../evidence/waiters.js';
import {
  codeFact,
  type Description,
  frameText,
  listSection,
  stackSection,
  threadSections,
} from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { MOST_PLACES, placesOf } from '../../framework/signature-parts.js';
import { runningTests } from './running-tests.js';

const MOST_CHAINS = 50;
const CHAINS_SHOWN = 4;
const PLACES_IN_TITLE = 3;

/** Async methods that wait for each other. */
export interface AwaitChain {
  /** Innermost first, from the first of the user's. */
  readonly frames: readonly FrameEvidence[];
  /** How many chains are the same. */
  readonly count: number;
}

/** `threads` are those in the user's code or, if nothing tells where that is, all that have a stack. */
export interface TimeoutFinding extends FindingOf<'timeout'> {
  readonly awaits: readonly AwaitChain[];
  /** The xunit tests that had begun and not ended. */
  readonly tests: readonly string[];
}

export default defineFinding<TimeoutFinding>({
  kind: 'timeout',
  severity: 'error',
  subject: 'where it timed out',
  needs: 'runtime',
  find: (clr, { hasTimedOut }) => (hasTimedOut ? findTimeout(clr) : []),
  signature: ({ tests, threads, awaits }) => [
    tests.length > 0
      ? `in ${tests.slice(0, MOST_PLACES).map(plainMethodName).join(', ')}`
      : placesOf([...threads, ...awaits]),
  ],
  describe,
});

function findTimeout(clr: ManagedProcess): Found<TimeoutFinding>[] {
  const all = runningThreads(clr);
  const inUserCode = all.filter(({ frames }) => firstUserFrame(frames));
  const awaits = ifReadable(() => awaitChains(clr)) ?? [];
  const tests = ifReadable(() => runningTests(clr)) ?? [];
  const stacks = [...inUserCode, ...awaits].map(({ frames }) => frames);
  // Main mostly waits for the others, as that of a test runner does.
  const places = stacks.flatMap((frames) => firstUserFrame(frames) ?? []).sort((a, b) => isMain(a) - isMain(b));
  const names = [...new Set([...tests, ...places.map(({ method }) => method)].map(plainMethodName))];
  const more = names.length > PLACES_IN_TITLE ? ` and ${names.length - PLACES_IN_TITLE} more` : '';
  const where = names.length > 0 ? `in ${names.slice(0, PLACES_IN_TITLE).join(', ')}${more}` : 'outside your code';
  return [
    {
      title: `Timed out ${where}`,
      threads: names.length > 0 ? inUserCode : all.filter(({ frames }) => frames.length > 0),
      location: places.at(0) ?? null,
      next: awaits.length > 0 ? ['dumpasync', 'parallelstacks'] : ['parallelstacks', 'dumpasync'],
      awaits,
      tests,
    },
  ];
}

function isMain({ method }: FrameEvidence): number {
  return Number(plainMethodName(method).endsWith('.Main'));
}

/** The chains of awaits, the most frequent first. */
function awaitChains(clr: ManagedProcess): AwaitChain[] {
  const suspended = pendingFramesOf(clr).filter((frame) => (frame.site.state ?? 0) >= 0 && frame.isUserCode);
  const callers = new Set<AsyncFrame>();
  for (const frame of suspended) for (const caller of chainFrom(frame).slice(1)) callers.add(caller);
  const innermost = suspended.filter((frame) => !callers.has(frame));
  const chains = new Map<string, { frames: FrameEvidence[]; count: number }>();
  // Methods that await each other in a circle have no innermost one.
  for (const start of innermost.length > 0 ? innermost : suspended) {
    const frames = chainEvidence(chainFrom(start));
    const key = frames.map(({ method, line }) => `${method}:${line}`).join();
    chains.set(key, { frames, count: (chains.get(key)?.count ?? 0) + 1 });
  }
  return [...chains.values()].sort((a, b) => b.count - a.count).slice(0, MOST_CHAINS);
}

function describe({ threads, awaits, tests }: TimeoutFinding): Description {
  const title = (count: number): string =>
    count === 1 ? 'Awaiting, on no thread' : `Awaiting, on no thread (${grouped(count)} times)`;
  return {
    meaning:
      tests.length > 0 && threads.length + awaits.length === 0
        ? 'No thread or task of your code is left. Most likely a test awaits a task that nothing can complete any more.'
        : 'The process did not end in time. This is where it stood; it may be stuck there, or only slow.',
    facts: codeFact(tests.length === 1 ? 'Running test' : 'Running tests', tests.join(', ')),
    sections: [
      ...threadSections(threads),
      ...awaits.slice(0, CHAINS_SHOWN).flatMap(({ frames, count }) => stackSection(title(count), frames)),
      ...listSection(
        'Further awaits',
        awaits.slice(CHAINS_SHOWN).map(({ frames }) => frameText(frames[0])),
      ),
    ],
  };
}
