import { field } from '../heap/shapes/field.js';
import { defineShape } from '../heap/shapes/shape.js';

export const SafeHandle = defineShape({
  type: 'System.Runtime.InteropServices.SafeHandle',
  fields: { value: field.pointer('handle'), state: field.i32('_state'), isOwned: field.bool('_ownsHandle') },
});
