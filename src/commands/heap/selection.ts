import { BulkTable, Hex, type Rows } from '../framework/result.js';
import { grouped, row, shortAddress, type Text, widest } from '../framework/text.js';

const ROWS_MEASURED = 1000;
const WIDEST_COLUMN = 80;

/** Undefined where the expression has no value for this object. */
export type Cell = string | number | bigint | boolean | Hex | null | undefined;

/** What `dumpheap -select` gives. Each object has the keys of `columns`, of which the first is its address. */
export interface Selection {
  readonly columns: readonly string[];
  readonly objects: IterableIterator<Readonly<Record<string, Cell>>>;
}

/** A table without rows still has its header. */
export function selectionRows({ columns, objects }: Selection): Rows {
  const first = objects.next();
  if (!first.done) return followedBy(first.value, objects);
  return new BulkTable(
    columns.map((key) => ({ key, kind: 'count' })),
    [],
  );
}

function* followedBy<T>(first: T, rest: Iterable<T>): Generator<T> {
  yield first;
  yield* rest;
}

/** The first rows set the widths, so that the others can stream. */
export function* selectionText({ columns, objects }: Selection): Text {
  const cellsOf = (object: Readonly<Record<string, Cell>>): string[] => columns.map((key) => cellText(object[key]));
  const table = [['Address', ...columns.slice(1)]];
  for (let next; table.length <= ROWS_MEASURED && !(next = objects.next()).done;) table.push(cellsOf(next.value));
  const widths = columns.map((_, column) => -Math.min(WIDEST_COLUMN, widest(table.map((cells) => cells[column]))));
  for (const cells of table) yield row(widths, ...cells);
  let count = table.length - 1;
  for (const object of objects) {
    count++;
    yield row(widths, ...cellsOf(object));
  }
  yield `Total ${grouped(count)} objects`;
}

function cellText(cell: Cell): string {
  return cell instanceof Hex ? shortAddress(cell) : cell === undefined ? '-' : String(cell);
}
