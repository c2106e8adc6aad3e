import { BulkTable, Hex, scalarOf } from '../commands/framework/result.js';
import { BulkWriter, type RowPart } from './bulk-writer.js';
import { csvField } from './escape.js';
import { jsonText } from './json.js';
import type { Renderer, Rendering } from './renderer.js';
import type { Sink } from './sink.js';

/** The keys of the first row are the columns, so a command's rows carry every key, if only as undefined. */
export function csvRenderer(sink: Sink, { command }: Rendering): Renderer {
  let columns: readonly string[] | undefined;
  const begin = (keys: readonly string[]): readonly string[] => {
    if (!columns) sink.text(`${keys.map(csvField).join(',')}\n`);
    return (columns ??= keys);
  };
  return {
    render({ result }) {
      const rows = command.csvRows?.(result) ?? command.rows?.(result) ?? [result];
      if (rows instanceof BulkTable) {
        begin(rows.columns.map(({ key }) => key));
        const writer = new BulkWriter(sink, rowParts(rows));
        for (const batch of rows.batches) writer.write(batch);
        return;
      }
      for (const row of rows as Iterable<Record<string, unknown>>) {
        const keys = columns ?? begin(Object.keys(row));
        let line = cell(row[keys[0]]);
        for (let column = 1; column < keys.length; column++) line += `,${cell(row[keys[column]])}`;
        sink.text(`${line}\n`);
      }
    },
    end() {},
  };
}

/** A list or an object inside a cell is given as JSON. */
function cell(given: unknown): string {
  if (given instanceof Hex) return given.toJSON();
  const value = scalarOf(typeof given === 'function' ? (given as () => unknown)() : given);
  if (value === undefined || value === null) return '';
  if (typeof value === 'number') return String(value);
  return csvField(typeof value === 'string' ? value : jsonText(value));
}

function rowParts({ columns }: BulkTable): RowPart[] {
  return columns.flatMap((declared, column): RowPart[] => {
    const end = column === columns.length - 1 ? '\n' : ',';
    if (declared.kind === 'label')
      return [{ kind: 'label', column, label: (index) => csvField(declared.label(index)) + end }];
    return declared.kind === 'address' ? ['0x', { kind: 'hex', column }, end] : [{ kind: 'decimal', column }, end];
  });
}
