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

/** What JSON has no word for is a string: addresses, integers that a double cannot hold, NaN and the infinities. */
export function scalarOf(value: unknown): unknown {
  if (value instanceof Hex) return value.toJSON();
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  return typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;
}

/** A result read to its end, as parsing its JSON would give it. */
export function plainData(given: unknown): unknown {
  const value = scalarOf(given);
  if (typeof value !== 'object' || value === null) return value ?? null;
  if (value instanceof BulkTable) return [...rowsOf(value)];
  if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>, plainData);
  const members: Record<string, unknown> = {};
  for (const [key, member] of Object.entries(value)) {
    const known: unknown = typeof member === 'function' ? (member as () => unknown)() : member;
    if (known !== undefined) members[key] = plainData(known);
  }
  return members;
}

function* rowsOf({ columns, batches }: BulkTable): Generator<object> {
  const cellOf = (column: BulkColumn, cell: number): unknown =>
    column.kind === 'label' ? column.label(cell) : column.kind === 'address' ? prefixedHex(cell) : cell;
  for (const batch of batches) {
    for (let row = 0; row < batch.count; row++)
      yield Object.fromEntries(columns.map((column, at) => [column.key, cellOf(column, batch.columns[at][row])]));
  }
}
