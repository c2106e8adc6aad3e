import type { Address } from '../../common/hex.js';
import type { FieldRecord } from './types.js';

/** A field that hot reload has added to a loaded class. It lies outside the class's storage, so its offset is a mark. */
export interface AddedFieldRecord extends FieldRecord {
  /** The method table of the class. */
  readonly owner: Address;
  /** Where a static is stored; 0 until it is first used. */
  readonly staticSlot: Address;
}

export interface AddedFieldValue {
  readonly object: Address;
  readonly module: Address;
  readonly token: number;
  /** Where the value lies. */
  readonly address: Address;
}

export interface AddedFieldAccess {
  /** The added fields of all the module's classes. */
  inModule(module: Address): readonly AddedFieldRecord[];
  /**
   * The values of the added fields of all objects. An object has no value for a field that has never been used on it.
   */
  values(): readonly AddedFieldValue[];
}

export const NO_ADDED_FIELDS: AddedFieldAccess = { inModule: () => [], values: () => [] };
