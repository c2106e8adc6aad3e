import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { defineCommand } from '../../src/commands/framework/command.js';
import { asHex, BulkTable } from '../../src/commands/framework/result.js';
import { createRenderer } from '../../src/output/create-renderer.js';
import type { Format } from '../../src/output/renderer.js';
import { Sink } from '../../src/output/sink.js';

function render(format: Format, result: any, text: any = () => []): { output: string; error?: unknown } {
  const chunks: Buffer[] = [];
  const sink = new Sink((bytes) => void chunks.push(Buffer.from(bytes)));
  const command = defineCommand({
    summary: '',
    needs: 'nothing',
    parameters: {},
    run: () => result,
    text,
    rows: ({ list }: any) => list,
  });
  const renderer = createRenderer(format, sink, { name: 'probe', command, isRepeated: false, hasColour: false });
  let error;
  try {
    renderer.render({ result, input: {}, completeness: () => ({ isPartial: false, warnings: [] }) });
  } catch (thrown) {
    error = thrown;
  }
  renderer.end();
  sink.flush();
  return { output: Buffer.concat(chunks).toString(), error };
}

const anyText = fc.string({ unit: fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code)) });
const anyNumber = fc.integer({ min: 0, max: 53 }).chain((bits) => fc.integer({ min: 0, max: 2 ** bits - 1 }));
const seeded = { seed: 1, numRuns: 200 };

describe('a bulk table', () => {
  const labels = ['plain', 'a "quoted", long label that is copied at once', 'é'];
  const table = (numbers: number[]) =>
    new BulkTable(
      [
        { key: 'address', kind: 'address' },
        { key: 'size', kind: 'count' },
        { key: 'type', kind: 'label', label: (index) => labels[index] },
      ],
      [
        {
          count: numbers.length,
          columns: [Float64Array.from(numbers), Float64Array.from(numbers), Int32Array.from(numbers, (n) => n % 3)],
        },
      ],
    );
  const numbers = fc.array(anyNumber, { minLength: 1 });

  it('prints in text what the standard formatters print', () => {
    fc.assert(
      fc.property(numbers, (list) => {
        const textOf = (cells: any[]) => render('text', {}, () => [{ kind: 'bulk', table: table(list), cells }]).output;
        const address = (n: number) => n.toString(16).padStart(12, '0');
        expect(textOf([{ key: 'address' }])).toBe(list.map((n) => `${address(n)}\n`).join(''));
        expect(textOf([{ key: 'address', width: 16 }, '|', { key: 'size', width: 14 }, { key: 'type' }])).toBe(
          list
            .map((n) => `${address(n).padStart(16)}|${n.toLocaleString('en-US').padStart(14)}${labels[n % 3]}\n`)
            .join(''),
        );
      }),
      seeded,
    );
  });

  it('prints in every other format what a list of objects prints', () => {
    fc.assert(
      fc.property(numbers, fc.constantFrom<Format>('json', 'jsonl', 'csv'), (list, format) => {
        const objects = list.map((n) => ({ address: asHex(n), size: n, type: labels[n % 3] }));
        expect(render(format, { list: table(list) })).toEqual(render(format, { list: objects }));
      }),
      seeded,
    );
  });

  it('streams past the size of the buffer', () => {
    const list = Array.from({ length: 50_000 }, (_, index) => 2 ** 46 + index * 24);
    expect(JSON.parse(render('json', { list: table(list) }).output).list.map(({ size }) => size)).toEqual(list);
  });
});

describe('text from the dump', () => {
  it('stays on its line in text', () => {
    fc.assert(
      fc.property(anyText, (text) => void expect(render('text', {}, () => [text]).output).toMatch(/^\P{Cc}*\n$/u)),
      seeded,
    );
  });

  it('comes back whole from JSON', () => {
    fc.assert(
      fc.property(anyText, (text) => void expect(JSON.parse(render('json', { text }).output).text).toBe(text)),
      seeded,
    );
  });

  it('is quoted in CSV, and is never a formula', () => {
    const list = ['a,b', 'say "hi"', 'two\nlines', '=1+2', '@cmd', '-12.5'].map((text) => ({ text }));
    expect(render('csv', { list }).output).toBe(`text\n"a,b"\n"say ""hi"""\n"two\nlines"\n'=1+2\n'@cmd\n-12.5\n`);
  });
});

describe('JSON', () => {
  it('gives as strings what a double cannot hold', () => {
    const { output } = render('json', {
      address: asHex(255),
      small: 5n,
      large: 2n ** 53n + 1n,
      nan: NaN,
      later: () => 1,
      absent: undefined,
    });
    expect(JSON.parse(output)).toEqual({
      command: 'probe',
      isPartial: false,
      warnings: [],
      address: '0xff',
      small: 5,
      large: '9007199254740993',
      nan: 'NaN',
      later: 1,
    });
  });

  it('stays valid when a list fails half-way', () => {
    function* failing() {
      yield 1;
      throw new Error('cut');
    }
    const { output, error } = render('json', { list: failing() });
    expect(JSON.parse(output)).toEqual({ command: 'probe', list: [1], isPartial: true, warnings: ['cut'] });
    expect(error).toBeDefined();
  });
});
