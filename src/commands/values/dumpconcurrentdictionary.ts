import { defineCommandWith } from '../framework/requiring.js';
import { asAddress, required } from '../framework/parameters.js';
import { concurrentContents, itemRows, itemText, RULE } from './concurrent.js';

export default defineCommandWith('fields', {
  summary: 'List all the keys and values of a ConcurrentDictionary',
  needs: 'runtime',
  parameters: { object: required(asAddress, "The dictionary's address") },

  run: ({ object }, { clr }) => concurrentContents(clr, object, 'ConcurrentDictionary'),
  rows: itemRows,

  *text({ type, items }) {
    yield type;
    let count = 0;
    for (const item of items) {
      count++;
      yield* ['    -----', `      Key: ${item.key ? itemText(item.key) : ''}`, `    Value: ${itemText(item)}`];
    }
    yield* [RULE, `${count} items`];
  },
});
