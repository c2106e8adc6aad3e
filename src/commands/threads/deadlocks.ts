import { hex } from '../../common/hex.js';
import type { ThreadWait } from '../../bcl/locks/thread-waits.js';
import { unexaminedThreads } from '../../bcl/locks/unexamined-threads.js';
import { type OwnerEvidence, type WaitEvidence, waitEvidence } from '../../triage/evidence/waits.js';
import { gapInWaitGraph } from '../../triage/waits/gaps.js';
import { waitGraphOf } from '../../triage/waits/wait-graph.js';
import { isRunByOwner, RESOURCE_NAMES } from '../../triage/waits/wait-wording.js';
import { defineCommandWith } from '../framework/requiring.js';
import { heading, type Text } from '../framework/text.js';

const WANTING = { read: 'to read', upgradeable: 'to read upgradeably', write: 'to write' } as const;
const HOLDING = {
  read: 'held for reading',
  upgradeable: 'held for upgradeable reading',
  write: 'held for writing',
} as const;

/** `index` is what `setthread` takes. */
interface WaitRow extends WaitEvidence {
  readonly index: number | null;
  readonly hasUnknownOwner: boolean;
  readonly owners: readonly (OwnerEvidence & { readonly index: number | null })[];
}

export default defineCommandWith('fields', {
  summary: 'Find threads that wait for each other, and show what every other thread waits for',
  details: [
    'It follows monitors, System.Threading.Lock, ReaderWriterLockSlim, Mutex, Thread.Join, static constructors, running',
    'tasks and GC.WaitForPendingFinalizers. A cycle in which a wait has a time-out is not a deadlock, and is shown apart.',
    'A semaphore, or a task that no thread is running, has no owner, so it closes no cycle.',
    'A thread that has no stack, or is blocked in another way, is listed as not examined, and makes the answer partial.',
  ],
  needs: 'runtime',
  parameters: {},

  run(_, { clr }) {
    const { deadlocks, timedCycles, others, withoutOwner } = waitGraphOf(clr);
    const gap = gapInWaitGraph(clr);
    if (gap) clr.reporter.partial(gap);
    const inTimedCycle = new Set(timedCycles.flat());
    return {
      deadlocks: deadlocks.map(({ cycle, behind }) => ({
        cycle: cycle.map(waitRow),
        waitingBehind: behind.map(waitRow),
      })),
      timedCycles: timedCycles.map((cycle) => cycle.map(waitRow)),
      waiting: others.filter((wait) => !inTimedCycle.has(wait)).map(waitRow),
      waitingWithoutOwner: withoutOwner.map(waitRow),
      unexamined: unexaminedThreads(clr).map(({ thread, reason }) => ({
        index: thread.index ?? null,
        osId: thread.record.osId,
        name: thread.name() ?? null,
        reason,
      })),
      isComplete: gap === undefined,
    };
  },

  *text({ deadlocks, timedCycles, waiting, waitingWithoutOwner, unexamined, isComplete }): Text {
    for (const [index, { cycle, waitingBehind }] of deadlocks.entries()) {
      yield* section(`Deadlock ${index + 1}:`, cycle);
      yield* section(`Waiting behind deadlock ${index + 1}:`, waitingBehind);
    }
    for (const cycle of timedCycles) yield* section('A cycle that a time-out will break:', cycle);
    yield* section(isComplete ? 'Waiting, in no cycle:' : 'Waiting:', waiting);
    yield* section('Waiting for what has no owner:', waitingWithoutOwner);
    if (unexamined.length > 0)
      yield* [heading('Not examined:'), ...unexamined.map((thread) => `  ${who(thread)} ${thread.reason}`), ''];
    if (deadlocks.length > 0) yield `Found ${deadlocks.length} deadlock${deadlocks.length === 1 ? '' : 's'}.`;
    else yield isComplete ? 'No deadlocks.' : 'The dump does not tell whether there is a deadlock.';
  },

  rows: ({ deadlocks, timedCycles, waiting, waitingWithoutOwner, unexamined }) => {
    const as = (role: string, waits: readonly WaitRow[], deadlock: number | null = null): object[] =>
      waits.map((wait) => ({ role, deadlock, ...wait }));
    return [
      ...deadlocks.flatMap(({ cycle, waitingBehind }, index) => [
        ...as('cycle', cycle, index + 1),
        ...as('behind', waitingBehind, index + 1),
      ]),
      ...as('timedCycle', timedCycles.flat()),
      ...as('waiting', [...waiting, ...waitingWithoutOwner]),
      ...unexamined.map((thread) => ({ role: 'unexamined', deadlock: null, ...thread })),
    ];
  },
});

function waitRow(wait: ThreadWait): WaitRow {
  const evidence = waitEvidence(wait);
  const owners = evidence.owners.map((owner, at) => ({ index: wait.blockers[at].thread?.index ?? null, ...owner }));
  return { index: wait.thread.index ?? null, ...evidence, owners, hasUnknownOwner: wait.hasUnknownOwner ?? false };
}

function* section(title: string, waits: readonly WaitRow[]): Text {
  if (waits.length === 0) return;
  yield heading(title);
  for (const wait of waits) {
    const { location, owners, kind } = wait;
    yield `  ${who(wait)} waits ${wanted(wait)}${limit(wait)}`;
    for (const owner of kind === 'thread' ? [] : owners) {
      yield `      ${relationOf(kind, owner)} ${who(owner)}`;
    }
    if (kind !== 'thread' && owners.some(({ osId }) => osId === null)) yield '      so it will never be freed';
    if (wait.hasUnknownOwner && wait.address !== null) yield '      held by a thread that the dump does not name';
    if (location)
      yield `      in ${location.method}${location.file === null ? '' : ` [${location.file} @ ${location.line}]`}`;
  }
  yield '';
}

function relationOf(kind: WaitRow['kind'], { isQueuedAhead, mode }: OwnerEvidence): string {
  if (isQueuedAhead) return 'behind the waiting writer';
  return isRunByOwner(kind) ? 'run by' : `${mode ? HOLDING[mode] : 'held'} by`;
}

function who({ index, osId, name }: Pick<WaitRow['owners'][number], 'index' | 'osId' | 'name'>): string {
  const identity = osId === null ? 'a thread that has ended' : `thread ${index ?? '?'} (OS id 0x${hex(osId)})`;
  return name === null ? identity : `${identity} "${name}"`;
}

function wanted({ kind, address, type, mode, owners }: WaitRow): string {
  if (kind === 'finalizers') return 'for the pending finalizers';
  if (kind === 'static-constructor') return `for the static constructor of ${type}`;
  if (address === null) return `for a ${RESOURCE_NAMES[kind]} that the dump does not name`;
  if (kind === 'thread') return `to join ${who(owners[0])}`;
  const object = `${RESOURCE_NAMES[kind]} ${kind === 'monitor' ? 'of ' : ''}${address.slice(2)}`;
  return `${mode ? WANTING[mode] : 'for'} the ${object}${(kind === 'monitor' || kind === 'task') && type ? ` (${type})` : ''}`;
}

function limit({ hasTimeout, timeoutMs }: WaitRow): string {
  if (!hasTimeout) return '';
  return timeoutMs === null ? ', with a time-out' : `, for at most ${timeoutMs} ms`;
}
