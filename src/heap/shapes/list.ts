import { field } from './field.js';
import { defineShape } from './shape.js';

/** Declared below the collection readers, because the IL of a dynamic method is found through a list too. */
export const List = defineShape({
  type: 'System.Collections.Generic.List`1',
  fields: { items: field.object('_items'), count: field.i32('_size') },
});
