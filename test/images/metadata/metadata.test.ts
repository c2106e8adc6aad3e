import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DataError, ifReadable, MissingMemoryError } from '../../../src/common/errors.js';
import { IldasmFormatter } from '../../../src/images/il/ildasm-formatter.js';
import { firstStringArgument } from '../../../src/images/metadata/custom-attribute.js';
import { Metadata } from '../../../src/images/metadata/metadata.js';
import { mutationsOf } from './mutation.js';
import { type Format, le, MetadataWriter, sourceOf } from './writer.js';

const open = (bytes: Buffer) => new Metadata(sourceOf(bytes), 0, bytes.length);
const name = fc.string({ unit: 'grapheme', minLength: 1, maxLength: 8 }).filter((text) => !text.includes('\0'));
const blob = fc.array(fc.nat(255), { maxLength: 200, size: 'max' });
const members = fc.array(fc.record({ name, flags: fc.nat(0xffff), signature: blob }), { maxLength: 3 });
const types = fc.array(
  fc.record({ name, namespace: fc.constantFrom('', 'A', 'A.B'), outer: fc.nat(8), fields: members, methods: members }),
  { minLength: 1, maxLength: 8 },
);
const format = fc.record({ wideHeaps: fc.boolean(), uncompressed: fc.boolean() });

/** The uncompressed form stores members backwards behind Ptr tables, and nesting out of order. */
function writeTypes(model: any[], form: Format): Buffer {
  const w = new MetadataWriter(form);
  const stored = <T>(rows: T[]) => (form.uncompressed ? rows.toReversed() : rows);
  const [fields, methods] = ['fields', 'methods'].map((list) => model.flatMap((type) => type[list]));
  for (const each of stored(fields)) each.token = w.add(0x04, each.flags, w.string(each.name), w.blob(each.signature));
  for (const each of stored(methods)) {
    each.token = w.add(0x06, le(0, 4), 0, each.flags, w.string(each.name), w.blob(each.signature), 1);
  }
  if (form.uncompressed) {
    for (const each of fields) w.add(0x03, each.token & 0xffff);
    for (const each of methods) w.add(0x05, each.token & 0xffff);
  }
  let [field, method] = [1, 1];
  model.forEach((type, index) => {
    type.token = w.add(0x02, le(0, 4), w.string(type.name + index), w.string(type.namespace), 0, field, method);
    field += type.fields.length;
    method += type.methods.length;
    type.parent = type.outer < index ? model[type.outer] : undefined;
    const prefix = (type.parent ? `${type.parent.fullName}+` : '') + (type.namespace && `${type.namespace}.`);
    type.fullName = prefix + type.name + index;
  });
  for (const type of stored(model)) if (type.parent) w.add(0x29, type.token & 0xffff, type.parent.token & 0xffff);
  return w.bytes();
}

/** One row or two of every table that the reader interprets. */
function sample(): Buffer {
  const w = new MetadataWriter();
  w.add(0x00, 0, w.string('Shop.dll'), w.guid([...Array(16).keys()]), 0, 0);
  w.add(0x01, (1 << 2) | 2, w.string('Outer'), w.string('Lib'));
  w.add(0x01, (1 << 2) | 3, w.string('Tag'), w.string(''));
  w.add(0x02, le(0, 4), w.string('<Module>'), w.string(''), 0, 1, 1);
  w.add(0x02, le(0x101, 4), w.string('Order`2'), w.string('Shop'), (1 << 2) | 1, 1, 1);
  w.add(0x02, le(2, 4), w.string('<>c'), w.string(''), 0, 2, 2);
  w.add(0x04, 0x8056, w.string('Limit'), w.blob([6, 8]));
  w.add(0x06, le(0x2050, 4), 8, 6, w.string('Pay'), w.blob([0x30, 1, 2, 1, 0x1e, 0, 0x12, 3 << 2]), 1);
  w.add(0x08, 0, 0, w.string('result'));
  w.add(0x08, 0, 2, w.string('second'));
  w.add(0x0a, (2 << 3) | 1, w.string('.ctor'), w.blob([0x20, 1, 1, 0x0e]));
  w.add(0x0b, 8, 1 << 2, w.blob(le(42, 4)));
  w.add(0x0c, (2 << 5) | 3, (1 << 3) | 3, w.blob([1, 0, 2, ...Buffer.from('hi'), 0, 0]));
  w.add(0x11, w.blob([7, 2, 8, 0x45, 0x10, 5]));
  w.add(0x1b, w.blob([0x1d, 0x20, (1 << 2) | 2, 8]));
  w.add(0x1d, le(0x4000, 4), 1);
  w.add(0x20, le(0, 4), 1, 2, 3, 4, le(0, 4), w.blob([9]), w.string('Shop'), w.string('de'));
  w.add(0x23, 10, 0, 0, 0, le(0, 4), 0, w.string('Lib'), 0, 0);
  w.add(0x27, le(0x200000, 4), le(0, 4), w.string('Moved'), w.string('Shop'), (1 << 2) | 1);
  w.add(0x27, le(0, 4), le(0, 4), w.string('Inner'), w.string(''), (1 << 2) | 2);
  w.add(0x29, 3, 2);
  w.add(0x2a, 0, 0, 2 << 1, w.string('TKey'));
  w.add(0x2a, 1, 0, 2 << 1, w.string('TValue'));
  w.add(0x2b, 1 << 1, w.blob([10, 1, 0x0e]));
  w.userString('π "r"');
  return w.bytes();
}

const ANSWERS: [string, unknown, unknown][] = [
  ['assembly', undefined, { name: 'Shop', version: '1.2.3.4', culture: 'de', publicKey: Buffer.from([9]) }],
  ['assemblyRef', 0x23000001, { name: 'Lib', version: '10.0.0.0', culture: '', publicKey: Buffer.alloc(0) }],
  ['typeDef', 0x02000002, { name: 'Order`2', namespace: 'Shop', flags: 0x101, extends: 0x01000001 }],
  ['findTypeDef', 'Shop.Order`2+<>c', 0x02000003],
  ['findTypeDef', '<>c', undefined],
  ['typeRefName', 0x01000002, 'Lib.Outer+Tag'],
  ['forwardedTo', 'Shop.Moved+Inner', 0x23000001],
  ['forwardedTo', 'Shop.Order`2', undefined],
  ['methodsOf', 0x02000002, [0x06000001]],
  ['fieldsOf', 0x02000003, []],
  ['constantOf', 0x04000001, { elementType: 8, bytes: Buffer.from([42, 0, 0, 0]) }],
  ['fieldRva', 0x04000001, 0x4000],
  ['parameterNames', 0x06000001, [undefined, 'second']],
  ['genericParameters', 0x02000002, ['TKey', 'TValue']],
  ['genericParameters', 0x06000002, []],
  ['customAttributes', 0x02000002, [{ typeName: 'Lib.Outer+Tag', value: Buffer.from('\x01\0\x02hi\0\0') }]],
];

const TOKEN_TEXTS: [number, string][] = [
  [0x04000001, 'int32 Shop.Order`2::Limit'],
  [0x06000001, "instance void Shop.Order`2::Pay<[1]>(!!0, class Shop.Order`2/'<>c')"],
  [0x2b000001, "instance void Shop.Order`2::Pay<string>(!!0, class Shop.Order`2/'<>c')"],
  [0x0a000001, 'instance void [Lib]Lib.Outer/Tag::.ctor(string)'],
  [0x11000001, '(int32, uint8& pinned)'],
  [0x1b000001, 'int32 modopt(int32 modopt(TOKEN 1b000001)[])[]'],
  [0x70000001, '"π \\"r\\""'],
  [0x06000002, 'TOKEN 06000002'],
];

describe('Metadata', () => {
  it('reads back types and members, with narrow or wide heaps, compressed or behind Ptr tables', () => {
    const property = fc.property(types, format, fc.nat(8192), (model: any[], form, position) => {
      const bytes = writeTypes(model, form);
      const metadata = new Metadata(sourceOf(Buffer.concat([Buffer.alloc(position), bytes])), position, bytes.length);
      for (const type of model) {
        expect(metadata.typeDefName(type.token)).toBe(type.fullName);
        expect(metadata.findTypeDef(type.fullName)).toBe(type.token);
        expect(metadata.enclosingType(type.token)).toBe(type.parent?.token ?? 0);
        expect(metadata.fieldsOf(type.token)).toEqual(type.fields.map((each: any) => each.token));
        expect(metadata.methodsOf(type.token)).toEqual(type.methods.map((each: any) => each.token));
        for (const { token, name, flags, signature } of [...type.fields, ...type.methods]) {
          const member = token >>> 24 === 4 ? metadata.field(token) : metadata.method(token);
          expect(member).toMatchObject({ name, flags, signature: Buffer.from(signature) });
          expect(metadata.declaringType(token)).toBe(type.token);
        }
      }
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it.each(ANSWERS)('answers %s(%s)', (question, argument, answer) => {
    expect((open(sample()) as any)[question](argument)).toEqual(answer);
  });

  it.each(TOKEN_TEXTS)('lets token %i be written as %s', (token, text) => {
    expect(new IldasmFormatter({ metadata: open(sample()) }).token(token)).toBe(text);
  });

  it("reads the module's name and id", () => {
    expect(open(sample())).toMatchObject({ moduleName: 'Shop.dll', mvid: '03020100-0504-0706-0809-0a0b0c0d0e0f' });
  });

  it("reads an attribute's string, which may be null", () => {
    expect(firstStringArgument(Buffer.from('\x01\0\x02hi\0\0'))).toBe('hi');
    expect(firstStringArgument(Buffer.from([1, 0, 0xff, 0, 0]))).toBeUndefined();
  });

  it.each([
    [0x3fff, 2],
    [0x4000, 4],
  ])('with %i TypeRefs, reads a coded index of %i bytes', (count, width) => {
    const w = new MetadataWriter();
    for (let row = 0; row < count; row++) w.add(0x01, le(0, width), 0, 0);
    w.add(0x02, le(0, 4), w.string('Last'), 0, le(count * 4 + 1, width), 1, 1);
    expect(open(w.bytes()).typeDef(0x02000001)).toMatchObject({ name: 'Last', extends: 0x01000000 + count });
  });

  it('refuses a token of another table or past the end, and a type nested in itself', () => {
    for (const token of [0x04000001, 0x02000000, 0x02000004])
      expect(() => open(sample()).typeDef(token)).toThrow(DataError);
    const w = new MetadataWriter();
    w.add(0x01, (1 << 2) | 3, w.string('Loop'), 0);
    expect(() => open(w.bytes()).typeRefName(0x01000001)).toThrow('nested in itself');
  });

  it('reads only the pages it needs, and never takes a missing one for a missing type', () => {
    const w = new MetadataWriter();
    for (const letter of 'ABC') w.add(0x02, le(0, 4), w.string(letter.repeat(letter === 'A' ? 9 : 9000)), 0, 0, 1, 1);
    const bytes = w.bytes();
    const pagesRead = new Set<number>();
    const read = (position: number, target: Uint8Array) => {
      pagesRead.add(position >> 12);
      return position >> 12 === 3 ? 0 : bytes.copy(target, 0, position, position < 0x3000 ? 0x3000 : bytes.length);
    };
    const metadata = new Metadata({ read }, 0, bytes.length);
    expect(pagesRead.size).toBe(0);
    expect(metadata.typeDefName(0x02000001)).toBe('AAAAAAAAA');
    expect([...pagesRead]).toEqual([0]);
    expect(metadata.findTypeDef('B'.repeat(9000))).toBe(0x02000002);
    expect(() => metadata.typeDefName(0x02000003)).toThrow(MissingMemoryError);
    expect(() => metadata.findTypeDef('Other')).toThrow('cannot tell');
  });

  it('throws only DataError for changed bytes', () => {
    const property = fc.property(mutationsOf(sample()), (bytes) => {
      const metadata: any = open(bytes);
      ifReadable(() => metadata.moduleName + metadata.mvid);
      for (const [question, argument] of ANSWERS) ifReadable(() => metadata[question](argument));
      for (const [token] of TOKEN_TEXTS) expect(new IldasmFormatter({ metadata }).token(token)).toBeTypeOf('string');
    });
    fc.assert(property, { seed: 2, numRuns: 600 });
  });
});
