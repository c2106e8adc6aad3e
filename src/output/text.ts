import { createRequire } from 'node:module';
import type Table from 'cli-table3';
import type { BulkTable } from '../commands/framework/result.js';
import {
  type BulkCell,
  SHORT_ADDRESS_DIGITS,
  tableAddressDigits,
  type TextItem,
  withPointerSize,
} from '../commands/framework/text.js';
import { BulkWriter, type RowPart } from './bulk-writer.js';
import { escapeText } from './escape.js';
import type { Renderer, Rendering } from './renderer.js';
import type { Sink } from './sink.js';

type Item<Kind> = Extract<TextItem, { kind: Kind }>;

const BORDERS = ['top', 'bottom', 'left', 'right', 'mid'].flatMap((side) =>
  ['', '-mid', '-left', '-right'].map((part) => side + part),
);

export function textRenderer(sink: Sink, { command, hasColour }: Rendering): Renderer {
  const line = (text: string): void => sink.text(`${escapeText(text)}\n`);
  return {
    render({ result, input, pointerSize = 8 }) {
      withPointerSize(pointerSize, () => {
        for (const item of command.text(result, input)) {
          if (typeof item === 'string') line(item);
          else if (item.kind === 'summary') summaryLines(item).forEach(line);
          else if (item.kind === 'bulk') writeBulk(sink, item);
          else if (hasColour) sink.text(`\x1b[1m${escapeText(item.text)}\x1b[0m\n`);
          else line(item.text);
        }
      });
    },
    end() {},
  };
}

function summaryLines({ head = [], rows }: Item<'summary'>): string[] {
  // Loaded here because it costs as much as Node's own start.
  const SummaryTable = createRequire(import.meta.url)('cli-table3') as typeof Table;
  const table = new SummaryTable({
    head: [...head],
    chars: Object.fromEntries([...BORDERS, 'middle'].map((border) => [border, ''])),
    style: { head: [], border: [], 'padding-left': 2, 'padding-right': 0 },
  });
  for (const cells of rows) table.push(cells.map(escapeText));
  return table
    .toString()
    .split('\n')
    .map((text) => text.trimEnd());
}

function writeBulk(sink: Sink, { table, head, cells }: Item<'bulk'>): void {
  const writer = new BulkWriter(sink, [...cells.map((cell) => rowPart(table, cell)), '\n']);
  let pendingHead = head;
  for (const batch of table.batches) {
    if (pendingHead !== undefined) sink.text(`${pendingHead}\n`);
    pendingHead = undefined;
    writer.write(batch);
  }
}

function rowPart({ columns }: BulkTable, cell: BulkCell): RowPart {
  if (typeof cell === 'string') return cell;
  const { key, width = 0 } = cell;
  const column = columns.findIndex((candidate) => candidate.key === key);
  const declared = columns[column];
  if (declared.kind === 'label') {
    const label = cell.label ?? declared.label;
    return { kind: 'label', column, label: (index) => escapeText(label(index)).padStart(width) };
  }
  return declared.kind === 'address'
    ? { kind: 'hex', column, digits: width === 0 ? SHORT_ADDRESS_DIGITS : tableAddressDigits(), width }
    : { kind: 'decimal', column, isGrouped: true, width };
}
