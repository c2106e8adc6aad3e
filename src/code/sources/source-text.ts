import { createHash } from 'node:crypto';
import type { SourceDocument } from '../../images/pdb/portable-pdb.js';

/** How a file compares with the one that was compiled. `unknown`: the PDB has no checksum for it. */
export type Agreement = 'same' | 'lineEndings' | 'different' | 'unknown';

/** The line breaks that the C# compiler counts. */
const LINE_BREAK = /\r\n|[\r\n\u0085\u2028\u2029]/;
const BYTE_ORDER_MARKS = { 'utf-16le': [0xff, 0xfe], 'utf-16be': [0xfe, 0xff] };

export function agreementOf(bytes: Buffer, { checksum }: SourceDocument): Agreement {
  if (!checksum) return 'unknown';
  const matches = (content: Buffer): boolean =>
    createHash(checksum.algorithm).update(content).digest().equals(checksum.hash);
  if (matches(bytes)) return 'same';
  const endedWith = (ending: string): Buffer =>
    Buffer.from(bytes.toString('latin1').replace(/\r?\n/g, ending), 'latin1');
  return matches(endedWith('\n')) || matches(endedWith('\r\n')) ? 'lineEndings' : 'different';
}

export function linesOf(bytes: Buffer): string[] {
  const marked = Object.entries(BYTE_ORDER_MARKS).find(([, mark]) =>
    mark.every((byte, index) => bytes[index] === byte),
  );
  const lines = new TextDecoder(marked?.[0] ?? 'utf-8').decode(bytes).split(LINE_BREAK);
  return lines.at(-1) === '' ? lines.slice(0, -1) : lines;
}
