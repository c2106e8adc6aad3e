import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, required } from '../framework/parameters.js';
import { concurrentContents, itemRows, itemText, RULE } from './concurrent.js';

export default defineCommandWith('fields', {
  summary: 'List all the items of a ConcurrentQueue, the next to leave first',
  needs: 'runtime',
  parameters: { object: required(asAddress, "The queue's address") },

  run: ({ object }, { clr }) => concurrentContents(clr, object, 'ConcurrentQueue'),
  rows: itemRows,

  *text({ type, items }) {
    yield type;
    let count = 0;
    for (const item of items) yield `${String(++count).padStart(4)} - ${itemText(item)}`;
    yield* [RULE, `${count} items`];
  },
});
