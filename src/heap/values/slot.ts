import type { Address } from '../../common/hex.js';
import type { ManagedField } from '../types/managed-field.js';
import type { ManagedType } from '../types/managed-type.js';

/** A place that holds a value: a field, an element, a variable. */
export interface Slot {
  readonly address: Address;
  /** CorElementType, as the value is stored. */
  readonly elementType: number;
  readonly type?: ManagedType;
}

export function fieldSlot(field: ManagedField, address: Address): Slot {
  return { address, elementType: field.record.elementType, type: field.type };
}
