import { prefixedHex } from '../../common/hex.js';

// A command's result is plain data, whose keys are the JSON that scripts rely on. Besides JSON's own values it may hold
//  - Hex, for addresses and tokens, and bigint;
//  - any iterable, which streams as an array, and BulkTable, for lists that grow with the heap;
//  - a function without parameters, for a value that is known only once the lists before it have been read.

/** A number that JSON and CSV show as `0x…`. */
export class Hex {
  constructor(readonly value: number | bigint) {}

  toJSON(): string {
    return prefixedHex(this.value);
  }
}

export function asHex(value: number | bigint): Hex {
  return new Hex(value);
}

/** Null, for an address of 0 or none. */
export function hexOrNull(value: number | undefined): Hex | null {
  return value ? new Hex(value) : null;
}

export type BulkColumn =
  | { readonly key: string; readonly kind: 'address' | 'count' }
  /** The cell holds a small index, such as a type's, and `label` is asked once for each. */
  | { readonly key: string; readonly kind: 'label'; readonly label: (index: number) => string };

/** `count` rows, as an array per column. The arrays may be overwritten by the next batch. */
export interface BulkBatch {
  readonly count: number;
  readonly columns: readonly (Float64Array | Int32Array)[];
}

/** A list too long for an object per row. It can be read once. */
export class BulkTable {
  constructor(
    readonly columns: readonly BulkColumn[],
    readonly batches: Iterable<BulkBatch>,
  ) {}
}

export type Rows = Iterable<object> | BulkTable;
