import { BlobReader } from '../metadata/blob-reader.js';
import { LAST_ROW, makeToken, Table, type Token } from '../metadata/tokens.js';

/** Lines and columns count from 1, and the end column is the one after the last character. */
export interface SourceSpan {
  startLine: number;
  startColumn: number;
  endLine: number;
  endColumn: number;
}

export interface SequencePoint {
  ilOffset: number;
  document: Token;
  /** Absent from a hidden point, which starts code that the compiler added. */
  span?: SourceSpan;
}

/** Decodes a method's blob of deltas. `document` is 0 for a method that spans files: the blob then names the first. */
export function parseSequencePoints(blob: Buffer, document: Token): SequencePoint[] {
  const points: SequencePoint[] = [];
  if (blob.length === 0) return points;
  const reader = new BlobReader(blob, "the PDB's line table");
  reader.unsigned(); // The locals' signature, which the method's header also holds.
  document ||= readDocument(reader);
  let ilOffset = 0;
  let previous: SourceSpan | undefined;
  while (reader.remaining > 0) {
    const advance = reader.unsigned();
    if (advance === 0 && points.length > 0) {
      document = readDocument(reader);
      continue;
    }
    ilOffset += advance;
    const span = readSpan(reader, previous);
    points.push(span ? { ilOffset, document, span } : { ilOffset, document });
    previous = span ?? previous;
  }
  return points;
}

function readSpan(reader: BlobReader, previous: SourceSpan | undefined): SourceSpan | undefined {
  const lines = reader.unsigned();
  const columns = lines === 0 ? reader.unsigned() : reader.signed();
  if (lines === 0 && columns === 0) return undefined;
  const startLine = previous ? previous.startLine + reader.signed() : reader.unsigned();
  const startColumn = previous ? previous.startColumn + reader.signed() : reader.unsigned();
  if (startLine < 0 || startColumn < 0) throw reader.damaged('a position is negative');
  return { startLine, startColumn, endLine: startLine + lines, endColumn: startColumn + columns };
}

function readDocument(reader: BlobReader): Token {
  const row = reader.unsigned();
  if (row === 0 || row > LAST_ROW) throw reader.damaged('it names no document');
  return makeToken(Table.Document, row);
}
