import { UsageError } from '../../common/errors.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { filteredObjects } from '../../heap/walk/heap-filter.js';
import type { ObjectBatch } from '../../heap/walk/object-batch.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, asCount, asText, flag, option } from '../framework/parameters.js';
import { asGeneration, HEAP_PART, heapPart } from '../shared/heap-part.js';
import { LIVENESS, livenessSet } from '../shared/liveness.js';
import { requireType } from '../../session/locate.js';
import { listingRows, listingText, listObjects, type ObjectListing } from '../shared/object-listing.js';
import { listThinLocks, type ThinLockRow, thinLocksText } from '../shared/thin-locks.js';
import { type Selection, selectionRows, selectionText } from './selection.js';

type HeapListing = (ObjectListing & { thinLocks?: Iterable<ThinLockRow> }) | Selection;

export default defineCommand({
  summary: 'List the objects on the heap, with totals by type',
  details: [
    'Filters combine. Of the modes, -thinlock wins over -strings, and -strings over -short.',
    'Free blocks count as objects, and sizes leave out the padding between objects.',
    '-where and -select take the expressions of print, on the fields of each object. One without the field is left out.',
  ],
  needs: 'runtime',
  parameters: {
    stat: flag('Only the totals'),
    short: flag('Only the addresses'),
    strings: flag('Only strings, totalled by their text'),
    thinlock: flag('Only objects that are locked with no thread waiting'),
    bycount: flag('Sort the totals by count, not by size'),
    type: option('TEXT', asText, 'Only types whose name contains this text, in this case'),
    mt: option('ADDRESS', asAddress, 'Only the type with this method table'),
    min: option('BYTES', asCount, 'Only objects of at least this size, in decimal'),
    max: option('BYTES', asCount, 'Only objects of at most this size, in decimal'),
    where: option('CONDITION', asText, `Only objects for which this holds: "Total.Amount > 100 && Status == Paid"`),
    select: option('EXPRESSIONS', asText, 'A table of these values of each object: "Id,Buyer.Name"'),
    ...LIVENESS,
    gen: option('GEN', asGeneration, 'Only this generation: 0 to 4, gen0, gen1, gen2, loh, poh or foh'),
    ignoreGCState: flag(
      "Accepted for dotnet-dump's scripts; a heap in mid-collection is always walked, with a warning",
    ),
    ...HEAP_PART,
  },

  async run(input, { clr, session }): Promise<HeapListing> {
    const { strings, type: namePart, mt, where, select } = input;
    if (select !== undefined && (input.stat || input.short || strings || input.thinlock))
      throw new UsageError('dumpheap: -select does not go with -stat, -short, -strings or -thinlock.');
    const only = strings
      ? clr.types.get(clr.types.wellKnown().string)
      : mt === undefined
        ? undefined
        : requireType(clr, mt);
    const matches = (type: ManagedType): boolean =>
      type === (only ?? type) && (!namePart || type.name.includes(namePart));
    const filter = {
      ...heapPart(clr, input),
      generation: input.gen,
      type: only || namePart ? matches : undefined,
      within: livenessSet(clr, input),
      minSize: input.min,
      maxSize: input.max || undefined,
    };
    const isQuery = where !== undefined || select !== undefined;
    const query = isQuery ? (await import('./heap-query.js')).runQuery(session, clr, filter, input) : undefined;
    if (query && 'selection' in query) return query.selection;
    const found = query?.objects ?? filteredObjects(clr, filter);
    const objects = namePart ? withCaseHint(clr, namePart, found) : found;
    return input.thinlock
      ? { thinLocks: listThinLocks(clr, objects) }
      : listObjects(clr, objects, { ...input, fragmentation: true });
  },

  text(result) {
    if ('columns' in result) return selectionText(result);
    return result.thinLocks ? thinLocksText(result.thinLocks) : listingText(result);
  },
  rows: (result) => ('columns' in result ? selectionRows(result) : (result.thinLocks ?? listingRows(result))),
});

/** Names and flags ignore case, so it is easy to expect the same of -type. */
function* withCaseHint(clr: ManagedProcess, namePart: string, objects: Iterable<ObjectBatch>): Generator<ObjectBatch> {
  let isEmpty = true;
  for (const batch of objects) {
    isEmpty = false;
    yield batch;
  }
  if (!isEmpty || clr.types.all.some(({ name }) => name.includes(namePart))) return;
  const near = clr.types.all.find(({ name }) => name.toLowerCase().includes(namePart.toLowerCase()));
  if (near) clr.reporter.warn(`-type heeds case: no type's name contains "${namePart}", but there is ${near.name}.`);
}
