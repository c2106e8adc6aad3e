import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DataError, ifReadable } from '../../../src/common/errors.js';
import { BlobReader } from '../../../src/images/metadata/blob-reader.js';
import * as parsers from '../../../src/images/metadata/signature.js';
import { mutationsOf } from './mutation.js';
import { methodBytes, typeBytes, typeListBytes } from './writer.js';

const record = (fields: any, optional?: string) =>
  fc.record(fields, { requiredKeys: Object.keys(fields).filter((key) => key !== optional), noNullPrototype: true });
const kind = (...names: string[]) => fc.constantFrom(...names);
const few = (item: fc.Arbitrary<any>, minLength = 0) => fc.array(item, { minLength, maxLength: 3 });
const token = fc.tuple(fc.constantFrom(1, 2, 0x1b), fc.nat(0xffffff)).map(([table, row]) => table * 2 ** 24 + row);
const typeHandle = fc.maxSafeNat();
const named = { kind: kind('named'), token, isValueType: fc.boolean() };
const internal = { kind: kind('internal'), typeHandle };
const modifiers = few(
  fc.oneof(record({ required: fc.boolean(), token }), record({ required: fc.boolean(), typeHandle })),
  1,
);

const { type, method } = fc.letrec<any>((tie) => ({
  type: fc.oneof(
    { maxDepth: 3 },
    ...[
      {
        kind: kind('primitive'),
        elementType: fc.oneof(fc.integer({ min: 1, max: 14 }), fc.constantFrom(0x16, 0x18, 0x19, 0x1c)),
      },
      named,
      internal,
      { kind: kind('typeParameter', 'methodParameter'), index: fc.nat(0x1fffffff) },
      { kind: kind('szarray', 'pointer', 'byref', 'pinned'), element: tie('type') },
      { kind: kind('generic'), type: fc.oneof(record(named), record(internal)), arguments: few(tie('type'), 1) },
      { kind: kind('functionPointer'), signature: tie('method') },
      {
        kind: kind('array'),
        element: tie('type'),
        rank: fc.integer({ min: 3, max: 32 }),
        sizes: few(fc.nat(0x1fffffff)),
        lowerBounds: few(fc.integer({ min: -(2 ** 28), max: 2 ** 28 - 1 })),
      },
    ].map((fields) => record({ ...fields, modifiers }, 'modifiers')),
  ),
  method: record(
    {
      callingConvention: fc.constantFrom(0, 1, 2, 3, 4, 5, 9),
      hasThis: fc.boolean(),
      explicitThis: fc.boolean(),
      genericParameterCount: fc.nat(200),
      returnType: tie('type'),
      parameters: few(tie('type')),
      sentinel: fc.nat(2),
    },
    'sentinel',
  ).filter((each: any) => !(each.sentinel >= each.parameters.length)),
}));

describe('signatures', () => {
  it.each([
    ['06', 3],
    ['7b', -3],
    ['8080', 64],
    ['01', -64],
    ['c0004000', 8192],
    ['8001', -8192],
    ['dffffffe', 268435455],
    ['c0000001', -268435456],
  ])("reads the standard's signed example %s", (bytes, value) => {
    expect(new BlobReader(Buffer.from(bytes, 'hex'), 'it').signed()).toBe(value);
  });

  it('reads back types, fields, methods, locals and instantiations', () => {
    const property = fc.property(type, method, few(type), (one, signature, several) => {
      expect(parsers.parseTypeSignature(Buffer.from(typeBytes(one)))).toEqual(one);
      expect(parsers.parseFieldSignature(Buffer.from([6, ...typeBytes(one)]))).toEqual(one);
      expect(parsers.parseMethodSignature(Buffer.from(methodBytes(signature)))).toEqual(signature);
      expect(parsers.parseLocalsSignature(Buffer.from([7, ...typeListBytes(several)]))).toEqual(several);
      expect(parsers.parseMethodSpecSignature(Buffer.from([10, ...typeListBytes(several)]))).toEqual(several);
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it('refuses a signature that is cut short', () => {
    const property = fc.property(method, fc.nat(), (signature, cut) => {
      const bytes = Buffer.from(methodBytes(signature));
      expect(() => parsers.parseMethodSignature(bytes.subarray(0, cut % bytes.length))).toThrow(DataError);
    });
    fc.assert(property, { seed: 2 });
  });

  it('refuses the wrong kind of signature, and endless nesting', () => {
    expect(() => parsers.parseFieldSignature(Buffer.from([0, 0, 1]))).toThrow('does not describe a field');
    expect(() => parsers.parseMethodSignature(Buffer.from([6, 8]))).toThrow('does not describe a method');
    expect(() => parsers.parseTypeSignature(Buffer.alloc(100_000, 0x1d))).toThrow('nested too deeply');
  });

  it('throws only DataError for changed bytes', () => {
    const changed = method.chain((signature: any) => mutationsOf(Buffer.from(methodBytes(signature))));
    const property = fc.property(changed, (bytes: any) => void ifReadable(() => parsers.parseMethodSignature(bytes)));
    fc.assert(property, { seed: 3, numRuns: 500 });
  });
});
