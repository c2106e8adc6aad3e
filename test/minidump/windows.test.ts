import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { openDumpFile } from '../../src/minidump/open.js';
import { readFrom, scratchFolder, struct, text, u16, u32, u8 } from '../support/dump-builder-bytes.js';
import { buildMinidump, type MinidumpSpec } from '../support/dump-builder.js';

const { write } = scratchFolder();

async function open(spec: MinidumpSpec) {
  const dump = await openDumpFile(write('a.dmp', buildMinidump(spec)));
  onTestFinished(() => dump.close());
  return dump;
}

test('threads and modules come back as they were written', async () => {
  const address = fc.integer({ min: 0, max: 2 ** 47 });
  const name = fc.string({ unit: fc.constantFrom('a', '\\', 'é', '日', '😀'), minLength: 1 });
  const threads = fc.uniqueArray(fc.record({ id: fc.nat(), name, teb: address, pc: address, sp: address }), {
    selector: (it) => it.id,
  });
  const modules = fc.array(fc.record({ path: name, base: address, size: fc.nat(), timestamp: fc.nat(0xffffffff) }));
  await fc.assert(
    fc.asyncProperty(
      threads,
      modules,
      fc.constantFrom('x64', 'arm64'),
      fc.boolean(),
      async (threads, modules, processor, padCounts) => {
        const withRegisters = threads.map((it) => ({
          ...it,
          registers: { rip: BigInt(it.pc), pc: BigInt(it.pc), rsp: BigInt(it.sp), sp: BigInt(it.sp) },
        }));
        const dump = await open({ processor, processId: 77, threads: withRegisters, modules, padCounts });
        expect(dump).toMatchObject({
          format: 'minidump',
          os: 'windows',
          architecture: processor,
          processId: 77,
          modules,
        });
        expect(dump.threads).toMatchObject(
          threads.map(({ id, name, teb, pc, sp }) => ({
            osId: id,
            name,
            teb,
            instructionPointer: pc,
            stackPointer: sp,
          })),
        );
        expect(dump.truncation).toBeUndefined();
      },
    ),
    { seed: 2, numRuns: 40 },
  );
});

test('unsorted and overlapping ranges read as one address space, up to the first gap', async () => {
  const base = 0x7ff0_0000_0000;
  const space = Buffer.from(Array.from({ length: 250 }, (_, index) => index));
  const extents = fc.array(fc.tuple(fc.nat(200), fc.nat(50)), { maxLength: 20, size: 'max' });
  await fc.assert(
    fc.asyncProperty(extents, fc.constantFrom('memory', 'memory64'), async (extents, list) => {
      const dump = await open({
        [list]: extents.map(([at, length]) => ({ start: base + at, bytes: space.subarray(at, at + length) })),
      });
      expect(dump.segmentCount).toBe(extents.length);
      for (let start = 0; start < space.length; start += 17) {
        let end = start;
        while (end < start + 60 && extents.some(([at, length]) => at <= end && end < at + length)) end++;
        expect(readFrom(dump.memory, base + start, 60)).toEqual(space.subarray(start, end));
      }
    }),
    { seed: 3, numRuns: 60 },
  );
});

test('a stack is memory even when the memory list leaves it out', async () => {
  const dump = await open({ threads: [{ id: 1, stack: { start: 0x5000, bytes: text('frames') } }] });
  expect(readFrom(dump.memory, 0x5000, 10).toString()).toBe('frames');
});

test('the sign-extended addresses of a 32-bit process lose their upper half', async () => {
  const dump = await open({ processor: 'x86', memory: [{ start: -0x1000, bytes: text('high') }] });
  expect(readFrom(dump.memory, 0xffff_f000, 4).toString()).toBe('high');
});

test('a module has its version and the id of its PDB', async () => {
  const codeView = struct(
    text('RSDS'),
    u32(0x00112233),
    u16(0x4455, 0x6677),
    u8(8, 9, 10, 11, 12, 13, 14, 15),
    u32(26),
    text('a.pdb\0'),
  );
  const dump = await open({
    modules: [{ path: 'a.dll', base: 0x1000, size: 1, version: [10, 0, 1226, 42308], codeView }],
  });
  expect(dump.modules[0]).toMatchObject({ version: '10.0.1226.42308', buildId: '001122334455667708090a0b0c0d0e0f1a' });
});

test('the exception has its own registers and its parameters', async () => {
  const fault = {
    code: 0xc0000005,
    address: 0x7ff6_0000_1234n,
    parameters: [1n, 2n ** 64n - 1n],
    registers: { rip: 9n },
  };
  expect((await open({ exception: { thread: 8, ...fault } })).exception).toMatchObject({ osThreadId: 8, ...fault });
});

test("Breakpad's dump of a healthy Linux process has ELF build ids and no exception", async () => {
  const dump = await open({
    platform: 0x8201,
    modules: [{ path: '/a.so', base: 0x1000, size: 1, codeView: struct(u32(0x4270454c), u8(0xab, 0xcd)) }],
    exception: { thread: 1, code: 0xffffffff, address: 0n, parameters: [] },
  });
  expect(dump).toMatchObject({ os: 'linux', exception: undefined, modules: [{ buildId: 'abcd' }] });
});
