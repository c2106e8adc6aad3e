import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DataError } from '../../src/common/errors.js';
import { CONTEXT_LAYOUTS, decodeRegisters, encodeContext } from '../../src/minidump/context.js';
import { buildContext } from '../support/dump-builder.js';

test.each(['x64', 'arm64', 'x86', 'arm'] as const)(
  'an %s CONTEXT has each register where its C declaration puts it',
  (processor) => {
    const values = CONTEXT_LAYOUTS[processor].registers.map(({ name, size }) => [
      name,
      fc.bigInt(0n, 256n ** BigInt(size) - 1n),
    ]);
    fc.assert(
      fc.property(fc.record(Object.fromEntries(values)), (registers: any) => {
        expect(encodeContext(processor, registers)).toEqual(buildContext(processor, registers));
        expect(decodeRegisters(CONTEXT_LAYOUTS[processor].registers, buildContext(processor, registers))).toEqual(
          registers,
        );
      }),
      { seed: 1, numRuns: 10 },
    );
  },
);

test('a CONTEXT that ends early is a data error', () => {
  expect(() => decodeRegisters(CONTEXT_LAYOUTS.x64.registers, Buffer.alloc(0xf8))).toThrow(DataError);
});
