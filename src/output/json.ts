import { BulkTable, scalarOf } from '../commands/framework/result.js';
import type { Completeness } from '../common/reporter.js';
import { BulkWriter, type RowPart } from './bulk-writer.js';
import { jsonString } from './escape.js';
import type { Renderer, Rendering } from './renderer.js';
import type { Sink } from './sink.js';

/** One document per command. When addresses come from stdin, it holds their results in `results`. */
export function jsonRenderer(sink: Sink, { name, isRepeated, completeness }: Rendering): Renderer {
  let count = 0;
  const opening = `{\n  "command": ${jsonString(name)},\n  "results": [`;
  return {
    render(outcome) {
      if (isRepeated) sink.text(`${count === 0 ? opening : ','}\n    `);
      count++;
      const members = isRepeated ? outcome.result : { command: name, ...outcome.result };
      writeAnswer(sink, members, outcome.completeness, isRepeated ? '' : '\n');
    },
    end() {
      if (isRepeated) {
        sink.text(count === 0 ? `${opening}]` : '\n  ]');
        writeMembers(sink, completeness?.() ?? {}, '\n  ', ',');
        sink.text('\n}');
      }
      if (isRepeated || count > 0) sink.text('\n');
    },
  };
}

/** A result, then whether it is whole. One that fails half-way is partial, and has the error among its warnings. */
function writeAnswer(sink: Sink, result: object, completeness: () => Completeness, newline: string): void {
  const inner = newline && `${newline}  `;
  const failures: string[] = [];
  let separator = '';
  sink.text('{');
  try {
    writeMembers(sink, result, inner, '', () => (separator = ','));
  } catch (error) {
    failures.push((error as Error).message);
    throw error;
  } finally {
    const { isPartial, warnings } = completeness();
    const ending = { isPartial: isPartial || failures.length > 0, warnings: [...warnings, ...failures] };
    writeMembers(sink, ending, inner, separator);
    sink.text(`${newline}}`);
  }
}

export function jsonLinesRenderer(sink: Sink, { command }: Rendering): Renderer {
  return {
    render({ result }) {
      const rows = command.rows?.(result) ?? [result];
      if (rows instanceof BulkTable) {
        const writer = new BulkWriter(sink, [...objectParts(rows), '\n']);
        for (const batch of rows.batches) writer.write(batch);
        return;
      }
      for (const row of rows) {
        writeValue(sink, row);
        sink.text('\n');
      }
    },
    end() {},
  };
}

type TextSink = Pick<Sink, 'text'>;

/** On one line. */
export function jsonText(value: unknown): string {
  const pieces: string[] = [];
  writeValue({ text: (piece) => void pieces.push(piece) }, value);
  return pieces.join('');
}

/**
 * `newline` is the line break and indent before the closing bracket; without it the value stays on one line.
 * Brackets are closed even when a streamed list fails, so that the output stays valid JSON.
 */
function writeValue(sink: TextSink, given: unknown, newline = ''): void {
  const value = scalarOf(given);
  if (typeof value === 'string') sink.text(jsonString(value));
  else if (typeof value !== 'object' || value === null) sink.text(JSON.stringify(value ?? null));
  else if (value instanceof BulkTable) writeBulk(sink as Sink, value, newline);
  else if (Symbol.iterator in value) writeList(sink, value as Iterable<unknown>, newline);
  else writeObject(sink, value, newline);
}

function writeObject(sink: TextSink, object: object, newline: string): void {
  let ending = '}';
  sink.text('{');
  try {
    writeMembers(sink, object, newline && `${newline}  `, '', () => (ending = `${newline}}`));
  } finally {
    sink.text(ending);
  }
}

function writeMembers(sink: TextSink, object: object, newline: string, first: string, onMember?: () => void): void {
  let separator = first;
  for (const [key, given] of Object.entries(object)) {
    const value: unknown = typeof given === 'function' ? (given as () => unknown)() : given;
    if (value === undefined) continue;
    sink.text(`${separator}${newline}${jsonString(key)}:${newline && ' '}`);
    separator = ',';
    onMember?.();
    writeValue(sink, value, newline);
  }
}

function writeList(sink: TextSink, list: Iterable<unknown>, newline: string): void {
  let separator = '';
  sink.text('[');
  try {
    for (const item of list) {
      sink.text(separator + (newline && `${newline}  `));
      separator = ',';
      writeValue(sink, item);
    }
  } finally {
    sink.text(`${separator && newline}]`);
  }
}

function writeBulk(sink: Sink, table: BulkTable, newline: string): void {
  const parts = [newline && `${newline}  `, ...objectParts(table)];
  const later = new BulkWriter(sink, [',', ...parts]);
  let isEmpty = true;
  sink.text('[');
  try {
    for (const batch of table.batches) {
      if (isEmpty) new BulkWriter(sink, parts).write(batch, 0, 1);
      later.write(batch, isEmpty ? 1 : 0);
      isEmpty = false;
    }
  } finally {
    sink.text(`${isEmpty ? '' : newline}]`);
  }
}

function objectParts({ columns }: BulkTable): RowPart[] {
  const members = columns.flatMap((declared, column): RowPart[] => {
    const key = `${column === 0 ? '{' : ','}${jsonString(declared.key)}:`;
    if (declared.kind === 'label')
      return [{ kind: 'label', column, label: (index) => key + jsonString(declared.label(index)) }];
    return declared.kind === 'address'
      ? [`${key}"0x`, { kind: 'hex', column }, '"']
      : [key, { kind: 'decimal', column }];
  });
  return [...members, '}'];
}
