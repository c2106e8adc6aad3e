import { hex } from '../../common/hex.js';
import type { FrameRecord } from '../../dac/access/stacks.js';
import { findCycles } from '../../threads/stacks/frame-cycles.js';
import { reportedStackOf } from '../../threads/stacks/frames.js';
import { methodLabel } from '../../code/methods.js';
import { mergeStacks, type SharedCalls } from '../../threads/stacks/merged-stacks.js';
import { managedThreads, threadWithOsId } from '../../threads/managed-thread.js';
import { isUserMethod } from '../../code/user-code.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { defineCommand } from '../framework/command.js';
import { flag } from '../framework/parameters.js';
import { foldedLines } from './folding.js';
import { foldExternal, JUST_MY_CODE } from '../shared/just-my-code.js';

const COLUMN = 5;
const THREADS_NAMED = 4;
/** Stands for any run of frames that are not the user's, so that stacks which differ only in those are merged. */
const EXTERNAL = -1;

interface Branch {
  readonly threadCount: number;
  /** Innermost first. */
  readonly methods: readonly string[];
  /** Those whose stacks end here. */
  readonly threads: readonly { readonly osId: number; readonly name: string | null }[];
  /** What the other threads called next. */
  readonly branches: readonly Branch[];
}

export default defineCommand({
  summary: 'Show the stacks of all managed threads, merged where they agree',
  needs: 'runtime',
  parameters: {
    jmc: JUST_MY_CODE,
    allthreads: flag(`Name every thread of a stack, not only the first ${THREADS_NAMED}`, 'a'),
  },

  run({ jmc }, { session, clr }) {
    const stacks = managedThreads(clr)
      .map(({ record: { osId } }) => {
        const managed = reportedStackOf(clr, osId).frames.filter(({ runtimeFrame }) => !runtimeFrame);
        const isShown = ({ methodDesc }: FrameRecord): boolean =>
          !(jmc || session.justMyCode) || isUserMethod(clr, methodDesc);
        const methods = foldExternal(managed, isShown).map((item) =>
          Array.isArray(item) ? EXTERNAL : item.methodDesc,
        );
        return { osId, methods };
      })
      .filter(({ methods }) => methods.length > 0);
    return { threadCount: stacks.length, roots: mergeStacks(stacks).map((calls) => branchOf(clr, calls)) };
  },

  *text({ threadCount, roots }, { allthreads }) {
    for (const root of roots) {
      yield* ['', '_'.repeat(48)];
      yield* branchText(root, '', allthreads ? Infinity : THREADS_NAMED);
      yield '';
    }
    yield* ['', `==> ${threadCount} threads with ${roots.length} roots`];
  },

  rows: ({ roots }) => distinctStacks(roots, []),
});

function branchOf(clr: ManagedProcess, { osIds, methods, branches }: SharedCalls): Branch {
  const goingOn = new Set(branches.flatMap((branch) => branch.osIds));
  return {
    threadCount: osIds.length,
    methods: methods.map((methodDesc) => (methodDesc === EXTERNAL ? '[External code]' : methodLabel(clr, methodDesc))),
    threads: osIds
      .filter((osId) => !goingOn.has(osId))
      .map((osId) => ({ osId, name: threadWithOsId(clr, osId)?.name() ?? null })),
    branches: branches.map((branch) => branchOf(clr, branch)),
  };
}

function* branchText(
  { threadCount, methods, threads, branches }: Branch,
  indent: string,
  limit: number,
): Generator<string> {
  for (const branch of branches) yield* branchText(branch, indent + ' '.repeat(COLUMN), limit);
  if (threads.length > 0) {
    const shown = threads.slice(0, limit);
    const names = [...new Set(shown.flatMap(({ name }) => (name === null ? [] : [` "${name}"`])))];
    yield `${indent} ~~~~ ${shown.map(({ osId }) => hex(osId)).join()}${shown.length < threads.length ? '...' : ''}${names.join()}`;
  }
  const count = `${indent}${String(threadCount).padStart(COLUMN)} `;
  yield* foldedLines(methods, findCycles(methods), ' '.repeat(count.length), (method) => [count + method]);
}

function* distinctStacks(branches: readonly Branch[], outer: readonly string[]): Generator<object> {
  for (const branch of branches) {
    const { threads } = branch;
    const methods = branch.methods.concat(outer);
    if (threads.length > 0) yield { threadCount: threads.length, threads, methods };
    yield* distinctStacks(branch.branches, methods);
  }
}
