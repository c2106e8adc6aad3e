import type { ManagedType } from '../../heap/types/managed-type.js';
import { filteredObjects } from '../../heap/walk/heap-filter.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, asText, option, required } from '../framework/parameters.js';
import { asGeneration } from '../shared/heap-part.js';
import { requireType } from '../../session/locate.js';
import { listingRows, listingText, listObjects } from '../shared/object-listing.js';

export default defineCommand({
  summary: 'Total the objects of one generation by type, or list those of one type',
  needs: 'runtime',
  parameters: {
    type: option('TEXT', asText, 'Only types whose name contains this text, in any case'),
    mt: option('ADDRESS', asAddress, 'List the objects that have this method table'),
    generation: required(asGeneration, 'gen0, gen1, gen2, loh, poh or foh'),
  },

  run({ generation, type: namePart, mt }, { clr }) {
    const only = mt === undefined ? undefined : requireType(clr, mt);
    const matches = (type: ManagedType): boolean =>
      type === (only ?? type) && (!namePart || type.name.toLowerCase().includes(namePart.toLowerCase()));
    const type = only || namePart ? matches : undefined;
    return listObjects(clr, filteredObjects(clr, { generation, type }), { stat: !only });
  },

  *text(listing) {
    yield* listingText(listing);
    if (!listing.total?.().count) yield 'Total 0 objects';
  },
  rows: listingRows,
});
