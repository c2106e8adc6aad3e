import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ifReadable } from '../../../src/common/errors.js';
import { PortablePdb } from '../../../src/images/pdb/portable-pdb.js';
import { mutationsOf } from '../metadata/mutation.js';
import { le, MetadataWriter, signed, sourceOf, unsigned } from '../metadata/writer.js';

const METHOD = 0x06000001;
const [FIRST, SECOND] = [0x30000001, 0x30000002];
const SHA256 = [...Buffer.from('0fd02988b8111342878b770e8597ac16', 'hex')];
const EMBEDDED_SOURCE = [...Buffer.from('1b578a0e26696e46b4ad8ab04611f5fe', 'hex')];
const open = (bytes: Buffer) => new PortablePdb(sourceOf(bytes), bytes.length);
const line = (startLine: number) => ({ startLine, startColumn: 9, endLine: startLine, endColumn: 20 });

function pointBytes(points: any[]): number[] {
  const bytes = [0, points[0].document & 0xff];
  let last: any;
  points.forEach(({ ilOffset, document, span }, index) => {
    const before = points[index - 1];
    if (before && before.document !== document) bytes.push(0, document & 0xff);
    bytes.push(...unsigned(ilOffset - (before?.ilOffset ?? 0)));
    if (!span) return void bytes.push(0, 0);
    const lines = span.endLine - span.startLine;
    bytes.push(...unsigned(lines), ...(lines ? signed : unsigned)(span.endColumn - span.startColumn));
    for (const key of ['startLine', 'startColumn'])
      bytes.push(...(last ? signed(span[key] - last[key]) : unsigned(span[key])));
    last = span;
  });
  return bytes;
}

/** The assembly has 70,000 methods, which makes the columns that point at them four bytes wide. */
function writePdb(points: any[]): Buffer {
  const w = new MetadataWriter();
  const path = (text: string) =>
    w.blob([0x2f, ...text.split('/').flatMap((part) => unsigned(w.blobIndex([...Buffer.from(part)])))]);
  w.add(0x30, path('/src/Größe.cs'), w.guid(SHA256), w.blob([1, 2]), 0);
  w.add(0x30, path('Other.cs'), 0, 0, 0);
  w.add(0x31, 0, w.blob(pointBytes(points)));
  for (const [start, length, variables] of [
    [0, 30, 1],
    [2, 8, 3],
    [10, 8, 4],
  ])
    w.add(0x32, le(1, 4), 0, variables, 1, le(start, 4), le(length, 4));
  for (const [hidden, slot, name] of [
    [0, 0, 'total'],
    [1, 2, 'CS$0'],
    [0, 1, 'i'],
    [0, 1, 'j'],
  ] as const)
    w.add(0x33, hidden, slot, w.string(name));
  w.add(0x36, le(1, 4), le(70_000, 4));
  w.add(0x37, le((1 << 5) | 22, 4), w.guid(EMBEDDED_SOURCE), w.blob([...le(7, 4), ...deflateRawSync('class A')]));
  w.add(0x37, le((2 << 5) | 22, 4), w.guid(EMBEDDED_SOURCE), w.blob([...le(0, 4), ...Buffer.from('class B')]));
  return w.bytes({ '#Pdb': [...Array(16).keys(), ...le(77, 4), ...le(0, 4), ...le(1 << 6, 8), ...le(70_000, 4)] });
}

const SAMPLE = writePdb([
  { ilOffset: 0, document: FIRST },
  { ilOffset: 2, document: FIRST, span: line(10) },
  { ilOffset: 8, document: SECOND },
  { ilOffset: 12, document: SECOND, span: line(3) },
]);

describe('PortablePdb', () => {
  it('reads back sequence points that go backwards, hide and change files', () => {
    const column = fc.integer({ min: 1, max: 0xffff });
    const span = fc
      .tuple(fc.integer({ min: 1, max: 0xfee000 }), fc.nat(200), column, column)
      .filter(([, lines, start, end]) => lines > 0 || end > start)
      .map(([startLine, lines, startColumn, endColumn]) => ({
        startLine,
        startColumn,
        endLine: startLine + lines,
        endColumn,
      }));
    const point = fc.record({
      ilOffset: fc.nat(100_000),
      document: fc.constantFrom(FIRST, SECOND),
      span: fc.option(span, { nil: undefined }),
    });
    const property = fc.property(fc.uniqueArray(point, { minLength: 1, selector: (each) => each.ilOffset }), (some) => {
      const points = some.toSorted((a, b) => a.ilOffset - b.ilOffset);
      expect(open(writePdb(points)).sequencePoints(METHOD)).toEqual(points);
    });
    fc.assert(property, { seed: 1 });
  });

  it('gives hidden code the line before it, and none if there is none', () => {
    const places = [0, 2, 9, 12, 99].map((offset) => open(SAMPLE).locate(METHOD, offset));
    expect(places.map((place) => place && `${place.document.path}:${place.startLine}`)).toEqual([
      undefined,
      '/src/Größe.cs:10',
      '/src/Größe.cs:10',
      'Other.cs:3',
      'Other.cs:3',
    ]);
    expect(open(SAMPLE).locate(METHOD + 1, 0)).toBeUndefined();
  });

  it('names a reused slot by the scope that holds the offset', () => {
    const names = [0, 9, 10, 18].map((offset) => Object.fromEntries(open(SAMPLE).localNames(METHOD, offset)));
    expect(names).toEqual([{ 0: 'total' }, { 0: 'total', 1: 'i' }, { 0: 'total', 1: 'j' }, { 0: 'total' }]);
  });

  it('reads its id, checksums, kickoff methods and embedded sources', () => {
    const pdb = open(SAMPLE);
    expect([...pdb.id]).toEqual([...Array(16).keys(), 77, 0, 0, 0]);
    expect(pdb.documents().map((each) => each.checksum)).toEqual([
      { algorithm: 'sha256', hash: Buffer.from([1, 2]) },
      undefined,
    ]);
    expect(pdb.kickoffMethod(METHOD)).toBe(0x06000000 + 70_000);
    expect([FIRST, SECOND].map((document) => String(pdb.embeddedSource(document)))).toEqual(['class A', 'class B']);
  });

  it("refuses an assembly's metadata", () => {
    expect(() => open(new MetadataWriter().bytes())).toThrow('not a portable PDB');
  });

  it('throws only DataError for changed bytes', () => {
    const property = fc.property(mutationsOf(SAMPLE), (bytes) => {
      const pdb = ifReadable(() => open(bytes));
      ifReadable(() => pdb?.documents());
      ifReadable(() => pdb?.locate(METHOD, 12));
      ifReadable(() => pdb?.localNames(METHOD));
      ifReadable(() => pdb?.kickoffMethod(METHOD));
      ifReadable(() => pdb?.embeddedSource(FIRST));
    });
    fc.assert(property, { seed: 2, numRuns: 1000 });
  });
});
