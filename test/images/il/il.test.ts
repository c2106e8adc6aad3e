import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DataError, ifReadable } from '../../../src/common/errors.js';
import { decodeInstructions } from '../../../src/images/il/instructions.js';
import { listingLines } from '../../../src/images/il/listing.js';
import { readMethodBody } from '../../../src/images/il/method-body.js';
import { Memory } from '../../../src/minidump/memory.js';
import { mutationsOf } from '../metadata/mutation.js';
import { le, sourceOf } from '../metadata/writer.js';

const KINDS = { catch: 0, filter: 1, finally: 2, fault: 4 };
const listing = (code: Buffer, clauses: any[] = []) => [
  ...listingLines(decodeInstructions(code), clauses, (token) => `#${token.toString(16)}`),
];
const clause = (
  kind: string,
  tryOffset: number,
  tryLength: number,
  handlerOffset: number,
  handlerLength: number,
  more = {},
) => ({ kind, tryOffset, tryLength, handlerOffset, handlerLength, ...more });

function read(bytes: Buffer) {
  const exactly = (position: number, length: number) => {
    if (position + length > bytes.length) throw new DataError('past the end');
    return bytes.subarray(position, position + length);
  };
  return readMethodBody({ bytes: exactly }, 0);
}

function fatBody(code: number[], sections: { fat: boolean; clauses: any[] }[]): Buffer {
  const bytes = [
    sections.length > 0 ? 0x1b : 0x13,
    0x30,
    ...le(5, 2),
    ...le(code.length, 4),
    ...le(0x11000007, 4),
    ...code,
  ];
  sections.forEach(({ fat, clauses }, index) => {
    while (bytes.length % 4) bytes.push(0);
    const widths = fat ? [4, 4, 4, 4, 4, 4] : [2, 2, 1, 2, 1, 4];
    const rows = clauses.flatMap((c) =>
      [
        KINDS[c.kind],
        c.tryOffset,
        c.tryLength,
        c.handlerOffset,
        c.handlerLength,
        c.catchType ?? c.filterOffset ?? 0,
      ].flatMap((value, column) => le(value, widths[column])),
    );
    bytes.push(1 + (fat ? 0x40 : 0) + (index < sections.length - 1 ? 0x80 : 0), ...le(rows.length + 4, 3), ...rows);
  });
  return Buffer.from(bytes);
}

const section = fc.boolean().chain((fat) => {
  const [offset, length] = fat ? [fc.nat(), fc.nat()] : [fc.nat(0xffff), fc.nat(0xff)];
  const one = fc
    .tuple(fc.constantFrom(...Object.keys(KINDS)), offset, length, offset, length, fc.nat())
    .map(([kind, a, b, c, d, last]) =>
      clause(kind, a, b, c, d, { catch: { catchType: last }, filter: { filterOffset: last } }[kind]),
    );
  return fc.record({ fat: fc.constant(fat), clauses: fc.array(one, { maxLength: fat ? 30 : 20, size: 'max' }) });
});

describe('method bodies', () => {
  it('reads a tiny body from memory, at any alignment', () => {
    const body = readMethodBody(new Memory(sourceOf(Buffer.from('ff0a162aff', 'hex')), 8), 1);
    expect(body).toEqual({
      maxStack: 8,
      initLocals: false,
      localsToken: 0,
      code: Buffer.from([0x16, 0x2a]),
      clauses: [],
    });
  });

  it('reads back fat bodies with small, fat and chained sections', () => {
    const property = fc.property(fc.array(fc.nat(255)), fc.array(section, { maxLength: 3 }), (code, sections) => {
      const clauses = sections.flatMap((each) => each.clauses);
      const expected = { maxStack: 5, initLocals: true, localsToken: 0x11000007, code: Buffer.from(code), clauses };
      expect(read(fatBody(code, sections))).toEqual(expected);
    });
    fc.assert(property, { seed: 1 });
  });

  it('refuses bytes that are no header', () => {
    expect(() => read(Buffer.alloc(16))).toThrow('no IL method header');
  });

  it('throws only DataError for changed bytes', () => {
    const code = [...Buffer.from('1f9c450100000000000000220000803ffe0c0100280100000ade002a', 'hex')];
    const sections = [
      { fat: false, clauses: [clause('filter', 0, 2, 16, 4, { filterOffset: 11 })] },
      { fat: true, clauses: [clause('finally', 0, 20, 20, 7)] },
    ];
    const property = fc.property(mutationsOf(fatBody(code, sections)), (bytes) => {
      ifReadable(() => listing(read(bytes).code, read(bytes).clauses));
    });
    fc.assert(property, { seed: 2, numRuns: 2000 });
  });
});

describe('listings', () => {
  it.each([
    ['1f9c', 'IL_0000: ldc.i4.s -100'],
    ['20ffffff80', 'IL_0000: ldc.i4 -2130706433'],
    ['210000000000000080', 'IL_0000: ldc.i8 -9223372036854775808'],
    ['22cdcccc3d', 'IL_0000: ldc.r4 0.1'],
    ['220000c0ff', 'IL_0000: ldc.r4 NaN'],
    ['230000000000000080', 'IL_0000: ldc.r8 -0'],
    ['11c8', 'IL_0000: ldloc.s 200'],
    ['fe0d0180', 'IL_0000: ldloca 32769'],
    ['002bfd', 'IL_0001: br.s IL_0000'],
    ['00ddfaffffff', 'IL_0001: leave IL_0000'],
    ['4502000000f3ffffff02000000', 'IL_0000: switch (IL_0000, IL_000f)'],
    ['fe160100001b', 'IL_0000: constrained. #1b000001'],
  ])('ends %s with %s', (code, line) => {
    expect(listing(Buffer.from(code, 'hex')).at(-1)).toBe(line);
  });

  it('nests all four kinds of clause, with one try for handlers that share it', () => {
    const clauses = [
      clause('catch', 0, 1, 1, 1, { catchType: 0x01000005 }),
      clause('filter', 0, 1, 3, 1, { filterOffset: 2 }),
      clause('fault', 0, 4, 4, 1),
      clause('finally', 0, 5, 5, 1),
    ];
    const block = (heading: string, ...lines: string[]) => [
      heading,
      '{',
      ...lines.map((line) => `  ${line}`),
      `} // end ${heading.split(' ')[0]}`,
    ];
    const innermost = ['.try', '.catch #1000005', '.filter', '.handler'].flatMap((heading, at) =>
      block(heading, `IL_000${at}: nop`),
    );
    expect(listing(Buffer.alloc(6), clauses)).toEqual([
      ...block('.try', ...block('.try', ...innermost), ...block('.fault', 'IL_0004: nop')),
      ...block('.finally', 'IL_0005: nop'),
    ]);
  });

  it('yields what comes before damaged code', () => {
    const instructions = decodeInstructions(Buffer.from('0024', 'hex'));
    expect(instructions.next().value).toEqual({ offset: 0, opcode: 'nop' });
    expect(() => instructions.next()).toThrow('0x24 at IL_0001 is no opcode');
    expect(() => listing(Buffer.from('45ffffffff', 'hex'))).toThrow('ends early');
  });
});
