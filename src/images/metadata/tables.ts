import { DataError } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import type { ByteSource } from '../../minidump/memory.js';
import { PagedBytes } from './paged-bytes.js';
import { type ColumnName, POINTER_TABLES, tagBits } from './schema.js';
import { damagedMetadata, Streams } from './streams.js';
import { readTableLayouts, type TableLayout } from './table-layout.js';
import { LAST_ROW, makeToken, rowOf, Table, type TableName, tableOf, type Token } from './tokens.js';

/** The tables of an assembly or of a portable PDB, as rows and columns. */
export class Tables {
  readonly streams: Streams;
  private readonly layouts: TableLayout[];

  constructor(source: ByteSource, position: number, size: number) {
    this.streams = new Streams(new PagedBytes(source, position, size));
    this.layouts = readTableLayouts(this.streams);
  }

  rowCount(table: number): number {
    return this.layouts[table]?.rowCount ?? 0;
  }

  /** The row that a token names, which must be one of this table. */
  at<T extends TableName>(table: T, token: Token): Row<T> {
    const layout = this.layouts[Table[table]];
    if (tableOf(token) !== Table[table] || rowOf(token) === 0 || rowOf(token) > layout.rowCount) {
      throw new DataError(`the metadata has no ${table} with token ${hex(token >>> 0, 8)}`);
    }
    return new Row(this.streams, layout, token);
  }

  row<T extends TableName>(table: T, row: number): Row<T> {
    return this.at(table, makeToken(Table[table], row));
  }

  tokens(table: TableName): Token[] {
    return Array.from({ length: this.rowCount(Table[table]) }, (_, index) => makeToken(Table[table], index + 1));
  }

  /** The rows whose `key`, the column by which the table is sorted if it is, points at `target`. */
  pointingAt<T extends TableName>(table: T, key: ColumnName<T>, target: Token): Row<T>[] {
    const { rowCount, sorted, columns } = this.layouts[Table[table]];
    const { type } = columns[key];
    const candidates = typeof type === 'string' ? [type as TableName] : type;
    const tag = candidates.findIndex((name) => name !== null && Table[name] === tableOf(target));
    if (tag < 0) return [];
    const stored = (rowOf(target) << tagBits(candidates)) | tag;
    const found: Row<T>[] = [];
    const first = sorted ? this.countBelow(table, key, stored) + 1 : 1;
    for (let number = first; number <= rowCount; number++) {
      const row = this.row(table, number);
      if (row.number(key) === stored) found.push(row);
      else if (sorted) break;
    }
    return found;
  }

  /** The run of members that starts at a row's `list` column and ends where the next row's starts. */
  members<T extends TableName>(table: T, list: ColumnName<T>, owner: Token): Token[] {
    const memberTable = this.layouts[Table[table]].columns[list].type as TableName;
    const pointers = this.pointerTable(memberTable);
    const afterLast = this.rowCount(Table[pointers ?? memberTable]) + 1;
    const start = this.at(table, owner).number(list);
    const end = rowOf(owner) < this.rowCount(Table[table]) ? this.at(table, owner + 1).number(list) : afterLast;
    if (start === 0) return [];
    if (end > afterLast) throw damagedMetadata(`a ${table} owns rows past the end of the ${memberTable} table`);
    const members: Token[] = [];
    for (let row = start; row < end; row++) {
      members.push(pointers ? this.row(pointers, row).token('target') : makeToken(Table[memberTable], row));
    }
    return members;
  }

  /** The inverse of `members`. */
  owner<T extends TableName>(table: T, list: ColumnName<T>, member: Token): Token {
    const memberTable = this.layouts[Table[table]].columns[list].type as TableName;
    const pointers = this.pointerTable(memberTable);
    const { self } = this.at(memberTable, member);
    const place = pointers
      ? this.tokens(pointers).findIndex((pointer) => this.at(pointers, pointer).token('target') === self) + 1
      : rowOf(self);
    const row = this.countBelow(table, list, place + 1);
    if (place === 0 || row === 0) throw damagedMetadata(`no ${table} owns ${hex(member, 8)}`);
    return makeToken(Table[table], row);
  }

  private pointerTable(memberTable: TableName): (typeof POINTER_TABLES)[TableName] {
    const pointers = POINTER_TABLES[memberTable];
    return pointers && this.rowCount(Table[pointers]) > 0 ? pointers : undefined;
  }

  /** How many rows have less than `value` in an ascending column. */
  private countBelow<T extends TableName>(table: T, column: ColumnName<T>, value: number): number {
    let low = 0;
    let high = this.rowCount(Table[table]);
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.row(table, middle + 1).number(column) < value) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** Reads a column only when asked, so that a missing page of one heap does not hide the rest of the row. */
export class Row<T extends TableName> {
  constructor(
    private readonly streams: Streams,
    private readonly layout: TableLayout,
    readonly self: Token,
  ) {}

  number(column: ColumnName<T>): number {
    const { offset, width } = this.layout.columns[column];
    const at = this.layout.offset + (rowOf(this.self) - 1) * this.layout.rowSize + offset;
    return width === 2 ? this.streams.bytes.u16(at) : this.streams.bytes.u32(at);
  }

  string(column: ColumnName<T>): string {
    return this.streams.string(this.number(column));
  }

  blob(column: ColumnName<T>): Buffer {
    return this.streams.blob(this.number(column));
  }

  guid(column: ColumnName<T>): string {
    return this.streams.guid(this.number(column));
  }

  /** What an index or a coded index points at, or 0 for nothing. */
  token(column: ColumnName<T>): Token {
    const { type } = this.layout.columns[column];
    const candidates = typeof type === 'string' ? [type as TableName] : type;
    const bits = tagBits(candidates);
    const value = this.number(column);
    const table = candidates[value & ((1 << bits) - 1)];
    const row = value >>> bits;
    if (row === 0) return 0;
    if (!table || row > LAST_ROW) throw damagedMetadata(`row ${hex(this.self, 8)} points at no table row`);
    return makeToken(Table[table], row);
  }
}
