import { UsageError } from '../../common/errors.js';
import { type Address, hex } from '../../common/hex.js';
import type { FinalizerQueue, SlotRange } from '../../dac/access/roots.js';
import { liveObjectsOf } from '../../heap/graph/reachability.js';
import { objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { queuedObjects, slotCount } from '../../heap/roots/finalizer-queue.js';
import type { Memory } from '../../minidump/memory.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, flag, option } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { grouped, heading, shortAddress, type Text } from '../framework/text.js';
import { requireType } from '../../session/locate.js';
import { batchesOf } from '../shared/object-batches.js';
import { listingRows, listingText, listObjects } from '../shared/object-listing.js';

interface Section {
  readonly count: number;
  readonly start: Hex;
  readonly end: Hex;
}

export default defineCommand({
  summary: 'List the objects that have a finalizer, and those that wait for it to run',
  details: ['Many objects that are ready for finalization mean that the finalizer thread is blocked or too slow.'],
  needs: 'runtime',
  parameters: {
    stat: flag('Only the totals', 'summary'),
    short: flag('Only the addresses'),
    mt: option('ADDRESS', asAddress, 'Only the type with this method table'),
    allReady: flag('Only those that nothing keeps alive but the queue: ready now, or after the next collection'),
    detail: flag('Also list the sync blocks that wait to be freed'),
  },

  run({ stat, short, mt, allReady, detail }, { clr }) {
    if (stat && short) throw new UsageError('give -short or -stat, not both.');
    const only = mt === undefined ? undefined : requireType(clr, mt);
    clr.heap.layout();
    const queues = clr.access.roots.finalizerQueues();
    const heaps = queues.map(({ generations, ready }, index) => ({
      index,
      generations: generations.map((range) => sectionOf(clr.memory, range)),
      ready: sectionOf(clr.memory, ready),
    }));
    const syncBlocks = clr.access.roots.syncBlocksToCleanUp();
    const isListed = (object: Address): boolean => !only || objectAt(clr, object)?.type === only;
    const isDue = (object: Address): boolean => !allReady || !liveObjectsOf(clr).has(object);
    return {
      syncBlockCount: syncBlocks?.length ?? null,
      syncBlocks: detail ? syncBlocks?.map(asHex) : undefined,
      heaps,
      ...listObjects(clr, batchesOf(clr, finalizableObjects(clr, queues, isListed, isDue)), { stat, short }),
    };
  },

  *text(result, { short, allReady }): Text {
    const { syncBlockCount, syncBlocks = [], heaps } = result;
    if (short) {
      yield* listingText(result);
      return;
    }
    if (syncBlocks.length > 0) yield* ['SyncBlock', ...syncBlocks.map(shortAddress)].map((cell) => cell.padStart(16));
    if (syncBlockCount !== null) yield `SyncBlocks to be cleaned up: ${grouped(syncBlockCount)}`;
    yield* ['-'.repeat(34), ''];
    for (const { index, generations, ready } of heaps) {
      yield heading(`Heap ${index}`);
      yield* generations.map((section, number) => `generation ${number} has ${sectionText(section)}`);
      yield* [`Ready for finalization ${sectionText(ready)}`, '-'.repeat(30)];
    }
    yield `Statistics for all finalizable objects ${allReady ? 'that are no longer rooted' : '(including all objects ready for finalization)'}:`;
    yield* listingText(result);
  },

  rows: (result) => listingRows(result),
});

/** In the order in which each heap's queue keeps them: the oldest generation first, and the ready ones last. */
function* finalizableObjects(
  { memory }: ManagedProcess,
  queues: readonly FinalizerQueue[],
  isListed: (object: Address) => boolean,
  isDue: (object: Address) => boolean,
): Generator<Address> {
  for (const { generations, ready } of queues) {
    for (const section of [...generations.toReversed(), ready]) {
      for (const { object } of queuedObjects(memory, section)) {
        if (isListed(object) && (section === ready || isDue(object))) yield object;
      }
    }
  }
}

function sectionOf(memory: Memory, range: SlotRange): Section {
  return { count: slotCount(memory, range), start: asHex(range.start), end: asHex(range.end) };
}

function sectionText({ count, start, end }: Section): string {
  return `${grouped(count)} objects (${hex(start.value)}->${hex(end.value)})`;
}
