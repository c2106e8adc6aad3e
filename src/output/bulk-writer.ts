import type { BulkBatch } from '../commands/framework/result.js';
import type { Sink } from './sink.js';

/** One piece of a row. Cells are right-aligned in `width`. */
export type RowPart =
  | string
  | { readonly kind: 'hex'; readonly column: number; readonly digits?: number; readonly width?: number }
  | { readonly kind: 'decimal'; readonly column: number; readonly isGrouped?: boolean; readonly width?: number }
  | { readonly kind: 'label'; readonly column: number; readonly label: (index: number) => string };

/** Writes one piece of row `row` at `at`, and returns where it ended. */
type PartWriter = (columns: BulkBatch['columns'], row: number, at: number) => number;

const FOUR_GIB = 2 ** 32;
const TWELVE_DIGITS = 2 ** 48;
const LONGEST_NUMBER = 24;
const [SPACE, COMMA, ZERO, NEWLINE] = Buffer.from(' ,0\n');
const HEX_DIGITS = Buffer.from('0123456789abcdef');

/** The two hex digits of each byte, as a little-endian word. */
const HEX_PAIRS = Uint16Array.from({ length: 256 }, (_, byte) => HEX_DIGITS[byte >> 4] | (HEX_DIGITS[byte & 15] << 8));

/** Formats the rows of a BulkTable straight into the sink's bytes, with no string or object per row. */
export class BulkWriter {
  private readonly writers: PartWriter[];
  private longestRow = 0;
  private readonly labelPreparers: ((batch: BulkBatch) => void)[] = [];
  private readonly isAddressList: boolean;

  constructor(
    private readonly sink: Sink,
    parts: readonly RowPart[],
  ) {
    this.writers = parts.map((part) => this.writerOf(part));
    const [first, second] = parts;
    this.isAddressList =
      parts.length === 2 &&
      typeof first !== 'string' &&
      first.kind === 'hex' &&
      first.column === 0 &&
      first.digits === 12 &&
      !first.width &&
      second === '\n';
  }

  /** Writes the rows from `firstRow` to `endRow`. */
  write(batch: BulkBatch, firstRow = 0, endRow = batch.count): void {
    const { sink, writers } = this;
    for (const prepare of this.labelPreparers) prepare(batch);
    for (let row = firstRow; row < endRow;) {
      sink.reserve(this.longestRow);
      const end = Math.min(endRow, row + Math.floor((sink.buffer.length - sink.length) / this.longestRow));
      if (this.isAddressList) row = writeAddressLines(sink, batch.columns[0], row, end);
      let at = sink.length;
      for (; row < end; row++) {
        for (let part = 0; part < writers.length; part++) at = writers[part](batch.columns, row, at);
      }
      sink.length = at;
    }
  }

  private writerOf(part: RowPart): PartWriter {
    const { sink } = this;
    if (typeof part === 'string') {
      const bytes = Buffer.from(part);
      this.longestRow += bytes.length;
      return (_columns, _row, at) => copy(bytes, sink.buffer, at);
    }
    if (part.kind === 'label') return this.labelWriter(part.column, part.label);
    const { column, width = 0 } = part;
    this.longestRow += Math.max(width, LONGEST_NUMBER);
    if (part.kind === 'hex')
      return (columns, row, at) => writeHex(sink.buffer, at, columns[column][row], part.digits ?? 1, width);
    return (columns, row, at) => writeDecimal(sink.buffer, at, columns[column][row], part.isGrouped ?? false, width);
  }

  private labelWriter(column: number, label: (index: number) => string): PartWriter {
    const encoded: Buffer[] = [];
    let longest = 0;
    this.labelPreparers.push(({ count, columns }) => {
      for (let row = 0; row < count; row++) {
        const index = columns[column][row];
        const { length } = (encoded[index] ??= Buffer.from(label(index)));
        if (length <= longest) continue;
        this.longestRow += length - longest;
        longest = length;
      }
    });
    return (columns, row, at) => copy(encoded[columns[column][row]], this.sink.buffer, at);
  }
}

/** The loop behind `-short`. Returns the row at which it stopped: early, at an address of more than twelve digits. */
function writeAddressLines(
  sink: Sink,
  addresses: BulkBatch['columns'][number],
  firstRow: number,
  endRow: number,
): number {
  const view = new DataView(sink.buffer.buffer, sink.buffer.byteOffset);
  let at = sink.length;
  let row = firstRow;
  for (; row < endRow && addresses[row] < TWELVE_DIGITS; row++) {
    const low = addresses[row] >>> 0;
    const high = (addresses[row] / FOUR_GIB) | 0;
    view.setInt32(at, HEX_PAIRS[high >> 8] | (HEX_PAIRS[high & 0xff] << 16), true);
    view.setInt32(at + 4, HEX_PAIRS[low >>> 24] | (HEX_PAIRS[(low >> 16) & 0xff] << 16), true);
    view.setInt32(at + 8, HEX_PAIRS[(low >> 8) & 0xff] | (HEX_PAIRS[low & 0xff] << 16), true);
    view.setUint8(at + 12, NEWLINE);
    at += 13;
  }
  sink.length = at;
  return row;
}

function copy(bytes: Uint8Array, target: Uint8Array, at: number): number {
  // A call to `set` costs more than a short loop.
  if (bytes.length > 16) target.set(bytes, at);
  else for (let index = 0; index < bytes.length; index++) target[at + index] = bytes[index];
  return at + bytes.length;
}

function writeHex(target: Uint8Array, at: number, value: number, leastDigits: number, width: number): number {
  const low = value >>> 0;
  const high = (value / FOUR_GIB) | 0;
  const digits = Math.max(leastDigits, high === 0 ? (35 - Math.clz32(low)) >> 2 : 8 + ((35 - Math.clz32(high)) >> 2));
  let end = at;
  for (let padding = width - digits; padding > 0; padding--) target[end++] = SPACE;
  for (let digit = digits - 1; digit >= 0; digit--) {
    target[end++] = HEX_DIGITS[(digit >= 8 ? high >>> ((digit - 8) * 4) : low >>> (digit * 4)) & 15];
  }
  return end;
}

function writeDecimal(target: Uint8Array, at: number, value: number, isGrouped: boolean, width: number): number {
  let digits = 1;
  for (let limit = 10; value >= limit; limit *= 10) digits++;
  const end = at + Math.max(width, isGrouped ? digits + (((digits - 1) / 3) | 0) : digits);
  let next = end;
  for (let rest = value, written = 0; written < digits; written++) {
    if (isGrouped && written > 0 && written % 3 === 0) target[--next] = COMMA;
    const quotient = Math.floor(rest / 10);
    target[--next] = ZERO + (rest - quotient * 10);
    rest = quotient;
  }
  while (next > at) target[--next] = SPACE;
  return end;
}
