import { hex } from '../../common/hex.js';
import type { BulkTable, Hex } from './result.js';

export { counted, grouped } from '../../common/counts.js';

/** How a row of a BulkTable is printed: fixed text, and cells named by their column's key. */
export type BulkCell =
  | string
  | {
      readonly key: string;
      /** Right-aligned in this many characters. */
      readonly width?: number;
      /** For a label column: what to print in place of its label. */
      readonly label?: (index: number) => string;
    };

/** A piece of a command's text. A string is one line, and the renderer escapes whatever control characters it holds. */
export type TextItem =
  | string
  | { readonly kind: 'heading'; readonly text: string }
  /** Our own summaries, short enough to be measured before they are printed. */
  | { readonly kind: 'summary'; readonly head?: readonly string[]; readonly rows: readonly (readonly string[])[] }
  /** `head` is printed only if there is a row. */
  | { readonly kind: 'bulk'; readonly table: BulkTable; readonly head?: string; readonly cells: readonly BulkCell[] };

export type Text = Iterable<TextItem>;

/** How many digits an address has at least in the tables and `-short` lists of dotnet-dump's C# commands. */
export const SHORT_ADDRESS_DIGITS = 12;

/** As a column's width, it stands for the digits of a pointer. */
export const POINTER = Infinity;

let digitsOfPointer = 16;

/** Prints text with the addresses of a process whose pointers have that size. Text is made synchronously, by one command at a time. */
export function withPointerSize(pointerSize: number, print: () => void): void {
  const outer = digitsOfPointer;
  digitsOfPointer = pointerSize * 2;
  try {
    print();
  } finally {
    digitsOfPointer = outer;
  }
}

export function pointerDigits(): number {
  return digitsOfPointer;
}

/** An address in a table never has more digits than a pointer. */
export function tableAddressDigits(): number {
  return Math.min(SHORT_ADDRESS_DIGITS, digitsOfPointer);
}

export function heading(text: string): TextItem {
  return { kind: 'heading', text };
}

/** With all its digits, as SOS's native commands print a pointer. */
export function fullAddress(address: Hex | null): string {
  return hex(address?.value ?? 0, digitsOfPointer);
}

export function shortAddress(address: Hex | null): string {
  return hex(address?.value ?? 0, tableAddressDigits());
}

/** `Name:        value`, with the value in column `width`. */
export function labelled(label: string, value: string | number, width = 13): string {
  return `${`${label}: `.padEnd(width)}${value}`;
}

/** One row of a table. A positive width aligns right, a negative one left; cells past the widths are left as they are. */
export function row(widths: readonly number[], ...cells: (string | number)[]): string {
  const pad = (text: string, width = 0): string => {
    const length = Math.abs(width) === POINTER ? digitsOfPointer : Math.abs(width);
    return width < 0 ? text.padEnd(length) : text.padStart(length);
  };
  return cells
    .map((cell, index) => pad(String(cell), widths.at(index)))
    .join(' ')
    .trimEnd();
}

export function widest(texts: Iterable<string>): number {
  let width = 0;
  for (const text of texts) width = Math.max(width, text.length);
  return width;
}

/** Each column right-aligned and as wide as its widest cell, except the last. The rows are read twice. */
export function* measuredTable(head: readonly string[], rows: Iterable<readonly string[]>): Generator<string> {
  let widths = head.slice(0, -1).map(({ length }) => length);
  for (const cells of rows) widths = widths.map((width, column) => Math.max(width, cells[column].length));
  yield row(widths, ...head);
  for (const cells of rows) yield row(widths, ...cells);
}
