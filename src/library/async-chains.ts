import { asyncFramesOf } from '../bcl/async/async-graph.js';
import { asyncStacks, leadingTo, type MergedFrames, topsOf } from '../bcl/async/async-stacks.js';
import { statusOfFlags } from '../bcl/async/task-status.js';
import { shownMembers } from '../expressions/members.js';
import type { AsyncChain, AsyncFrame } from './api/threads.js';
import type { Context } from './context.js';
import { byName } from './values.js';

export function* asyncChainsOf(context: Context): Generator<AsyncChain> {
  const all = asyncFramesOf(context.clr, false);
  const tops = leadingTo(all, topsOf(all), ({ isMethod }) => isMethod);
  for (const rows of asyncStacks(all, tops, 'none')) yield { frames: rows.map((row) => describeFrame(context, row)) };
}

function describeFrame(context: Context, { depth, frames: [frame], closesCycle }: MergedFrames): AsyncFrame {
  const { object, site, stateFlags } = frame;
  return {
    depth,
    address: object.address,
    type: site.name,
    method: site.method,
    source: site.source,
    status: stateFlags === undefined ? undefined : statusOfFlags(stateFlags),
    closesCycle,
    fields: () => context.gate.call(() => byName(context, shownMembers(frame.machine ?? object))),
  };
}
