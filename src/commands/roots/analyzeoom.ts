import type { OutOfMemoryRecord } from '../../dac/access/roots.js';
import { defineCommand } from '../framework/command.js';
import { grouped, heading, type Text } from '../framework/text.js';

/** By the GC's numbers, from 1: a name for scripts, and SOS's words. */
const REASONS = new Map([
  ['budget', 'OOM was due to an internal .Net error, likely a bug in the GC'],
  ['cantCommit', "Didn't have enough memory to commit"],
  ['cantReserve', 'OOM was due to an internal .Net error, likely a bug in the GC'],
  ['largeObjectHeap', "Didn't have enough memory to allocate an LOH segment"],
  ['lowMemory', 'Low on memory during GC'],
  ['unproductiveFullGc', 'Could not do a full GC'],
]);

const FAILURES = new Map([
  ['reserveSegment', 'Failed to reserve memory'],
  ['commitSegmentBegin', "Didn't have enough memory to commit beginning of the segment"],
  ['commitEphemeralSegment', "Didn't have enough memory to commit the new ephemeral segment"],
  ['growTable', "Didn't have enough memory to grow the internal GC data structures"],
  ['commitTable', "Didn't have enough memory to commit the internal GC data structures"],
]);

interface Failure extends Omit<OutOfMemoryRecord, 'reason' | 'failure'> {
  readonly heap: number;
  readonly reason: string;
  readonly failure: string | null;
}

export default defineCommand({
  summary: 'Show why the GC last failed to allocate',
  details: ['An OutOfMemoryException that the GC did not cause, such as for an array too long, leaves no record.'],
  needs: 'runtime',
  parameters: {},

  run(_input, { clr }) {
    const heaps = clr.access.roots.outOfMemory();
    const failures = heaps.flatMap(({ reason, failure, ...rest }, heap): Failure[] =>
      reason === 0
        ? []
        : [
            {
              heap,
              reason: nameOf(REASONS, reason),
              failure: failure === 0 ? null : nameOf(FAILURES, failure),
              ...rest,
            },
          ],
    );
    return { heapCount: heaps.length, failures };
  },

  *text({ heapCount, failures }): Text {
    if (failures.length === 0) yield 'There was no managed OOM due to allocations on the GC heap';
    for (const failure of failures) {
      if (heapCount > 1) yield heading(`Heap ${failure.heap}`);
      yield* failureText(failure);
    }
  },

  rows: ({ failures }) => failures,
});

function nameOf(table: ReadonlyMap<string, string>, number: number): string {
  return [...table.keys()][number - 1] ?? `unknown ${number}`;
}

function* failureText(record: Failure): Text {
  const { reason, failure, failureSize, isLargeObjectHeap, availablePageFileMb } = record;
  yield REASONS.get(reason) ?? reason;
  if (failure) {
    yield `Details: ${isLargeObjectHeap ? 'LOH' : 'SOH'} ${FAILURES.get(failure) ?? failure} ${grouped(failureSize)} bytes`;
    if (availablePageFileMb > 0) yield ` - on GC entry available commit space was ${grouped(availablePageFileMb)} MB`;
  }
  yield `Requested ${grouped(record.allocationSize)} bytes, after GC #${record.gcIndex}`;
}
