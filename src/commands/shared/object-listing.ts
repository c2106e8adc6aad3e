import { groupBy } from '../../common/group-by.js';
import { hex, prefixedHex } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import { contextLabelOfType } from '../../code/metadata/load-contexts.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { Fragmentation } from '../../heap/walk/fragmentation.js';
import type { ObjectBatch } from '../../heap/walk/object-batch.js';
import { StringTotals } from '../../heap/walk/string-totals.js';
import { TypeTotals } from '../../heap/walk/type-totals.js';
import { asHex, type BulkBatch, BulkTable, type Hex, type Rows } from '../framework/result.js';
import {
  grouped,
  heading,
  measuredTable,
  POINTER,
  pointerDigits,
  row,
  shortAddress,
  tableAddressDigits,
  type Text,
} from '../framework/text.js';
import { contextSuffix } from './load-context.js';

const SIZE_WIDTH = 14;
const STRING_WIDTHS = [14, 14];
const LONGEST_STRING_SHOWN = 128;

export interface ListingOptions {
  readonly stat?: boolean;
  readonly short?: boolean;
  /** The objects are all strings, to be totalled by their text. */
  readonly strings?: boolean;
  readonly bycount?: boolean;
  readonly fragmentation?: boolean;
}

export interface TypeStatistic {
  readonly methodTable: Hex;
  readonly count: number;
  readonly totalSize: number;
  readonly type: string;
  /** Where several rows have one name, the load context of each that is outside the default one. */
  readonly context?: string;
}

export interface Totalled {
  readonly count: number;
  readonly totalSize: number;
}

export interface StringRow extends Totalled {
  readonly length: number;
  /** At most the first 1,024 characters. */
  readonly text: string;
}

/** A set of objects as `dumpheap` shows it. */
export interface ObjectListing {
  readonly objects?: BulkTable;
  readonly statistics?: () => TypeStatistic[];
  readonly strings?: () => Iterable<StringRow>;
  readonly total?: () => { count: number; size: number };
  readonly fragmentation?: () => { address: Hex; size: number; next: Hex; nextType: string }[];
}

export function listObjects(
  clr: ManagedProcess,
  batches: Iterable<ObjectBatch>,
  options: ListingOptions,
): ObjectListing {
  if (options.short && !options.strings) {
    return {
      objects: new BulkTable(
        [{ key: 'address', kind: 'address' }],
        columnsOf(batches, ({ addresses }) => [addresses]),
      ),
    };
  }
  const types = new TypeTotals(clr.types);
  const strings = options.strings ? new StringTotals(clr) : undefined;
  const fragmentation = options.fragmentation ? new Fragmentation(clr) : undefined;
  const counted = columnsOf(batches, (batch) => {
    for (const totals of [types, strings, fragmentation]) totals?.add(batch);
    return [batch.addresses, batch.types, batch.sizes, batch.types];
  });
  const afterWalk = <T>(compute: () => T): (() => T) =>
    lazy(() => {
      while (!counted.next().done);
      return compute();
    });
  const ascending = <T extends Totalled>(rows: T[]): T[] =>
    rows.sort((a, b) => (options.bycount ? a.count - b.count : a.totalSize - b.totalSize));

  return {
    objects: options.stat ? undefined : objectTable(clr, counted),
    statistics: strings ? undefined : afterWalk(() => ascending(typeStatistics(clr, types))),
    strings: strings && afterWalk(() => stringRows(strings, ascending)),
    total: afterWalk(() =>
      types
        .list()
        .reduce((sum, { count, size }) => ({ count: sum.count + count, size: sum.size + size }), { count: 0, size: 0 }),
    ),
    fragmentation:
      fragmentation &&
      afterWalk(() =>
        fragmentation.blocks.map(({ address, size, nextType }) => ({
          address: asHex(address),
          size,
          next: asHex(address + size),
          nextType: nextType.name,
        })),
      ),
  };
}

function typeStatistics(clr: ManagedProcess, totals: TypeTotals): TypeStatistic[] {
  const rows = totals.list();
  const namesakes = groupBy(rows, ({ type }) => type.name);
  return rows.map(({ type, count, size }) => {
    const context = namesakes.get(type.name)?.length === 1 ? undefined : contextLabelOfType(clr, type);
    return { methodTable: asHex(type.methodTable), count, totalSize: size, type: type.name, context };
  });
}

function* columnsOf(
  batches: Iterable<ObjectBatch>,
  pick: (batch: ObjectBatch) => BulkBatch['columns'],
): Generator<BulkBatch> {
  for (const batch of batches) yield { count: batch.count, columns: pick(batch) };
}

function objectTable({ types }: ManagedProcess, batches: Iterable<BulkBatch>): BulkTable {
  return new BulkTable(
    [
      { key: 'address', kind: 'address' },
      { key: 'methodTable', kind: 'label', label: (index) => prefixedHex(types.all[index].methodTable) },
      { key: 'size', kind: 'count' },
      { key: 'type', kind: 'label', label: (index) => types.all[index].name },
    ],
    batches,
  );
}

export function listingRows({ objects, statistics, strings }: ObjectListing): Rows {
  return objects ?? (statistics ?? strings)?.() ?? [];
}

export function* listingText({ objects, statistics, strings, total, fragmentation }: ObjectListing): Text {
  if (objects && !total) return yield* [{ kind: 'bulk', table: objects, cells: [{ key: 'address' }] }] as const;
  if (objects) yield* objectsText(objects);
  if (!total?.().count) return;
  const table = statistics ? statisticsText(statistics()) : [];
  if (objects) yield '';
  yield heading('Statistics:');
  yield* table;
  for (const found of strings?.() ?? [])
    yield row(STRING_WIDTHS, grouped(found.count), grouped(found.totalSize), shortened(found));
  yield `Total ${grouped(total().count)} objects, ${grouped(total().size)} bytes`;

  if (!fragmentation?.().length) return;
  const widths = [POINTER, SIZE_WIDTH, POINTER];
  yield* ['', heading('Fragmented blocks larger than 0.5 MB:'), row(widths, 'Address', 'Size', 'Followed By')];
  for (const { address, size, next, nextType } of fragmentation()) {
    yield row(widths, shortAddress(address), grouped(size), shortAddress(next), nextType);
  }
}

function* objectsText(table: BulkTable): Text {
  const [address, methodTable, size] = [pointerDigits(), pointerDigits(), SIZE_WIDTH];
  const labelOf = (key: string, index: number): string => {
    const column = table.columns.find((candidate) => candidate.key === key);
    return column?.kind === 'label' ? column.label(index) : '';
  };
  yield {
    kind: 'bulk',
    table,
    head: row([address, methodTable, size], 'Address', 'MT', 'Size'),
    cells: [
      { key: 'address', width: address },
      ' ',
      {
        key: 'methodTable',
        width: methodTable,
        label: (index) => hex(Number(labelOf('methodTable', index)), tableAddressDigits()),
      },
      ' ',
      { key: 'size', width: size },
      { key: 'type', label: (index) => (labelOf('type', index) === 'Free' ? ' Free' : '') },
    ],
  };
}

export function statisticsText(statistics: readonly TypeStatistic[]): Iterable<string> {
  return measuredTable(['MT', 'Count', 'TotalSize', 'Class Name'], {
    *[Symbol.iterator]() {
      for (const { methodTable, count, totalSize, type, context } of statistics)
        yield [shortAddress(methodTable), grouped(count), grouped(totalSize), type + contextSuffix(context)];
    },
  });
}

/** As much of a string as suits one line. */
export function shortened({ length, text }: { length: number; text: string }): string {
  return length > LONGEST_STRING_SHOWN ? `${text.slice(0, LONGEST_STRING_SHOWN)}...` : text;
}

/** The texts are read as they are printed, so they are never all in memory. */
function* stringRows(totals: StringTotals, order: <T extends Totalled>(rows: T[]) => T[]): Generator<StringRow> {
  for (const { first, ...sizes } of order(
    totals.groups().map(({ count, size, first }) => ({ count, totalSize: count * size, first })),
  )) {
    yield { ...sizes, ...totals.preview(first) };
  }
}
