import type { ManagedField } from '../heap/types/managed-field.js';

/** A local of a state machine, a parameter of a primary constructor, or a property of an anonymous type. */
const RENAMED = /^<([^<>]+)>(?:5__\d+|P|i__Field)$/;

/** What the program's source calls the field. */
export function sourceNameOf(field: ManagedField): string {
  return field.name === '<>4__this' ? 'this' : (RENAMED.exec(field.name)?.[1] ?? field.sourceName);
}
