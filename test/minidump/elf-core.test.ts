import { closeSync, openSync, writeSync } from 'node:fs';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { CONTEXT_LAYOUTS } from '../../src/minidump/context.js';
import { openDumpFile } from '../../src/minidump/open.js';
import { readFrom, scratchFolder, text, u32, zeros } from '../support/dump-builder-bytes.js';
import { buildCore, type CoreSpec } from '../support/dump-builder.js';

const { write } = scratchFolder();

async function openPath(path: string) {
  const dump = await openDumpFile(path);
  onTestFinished(() => dump.close());
  return dump;
}
const open = (spec: CoreSpec) => openPath(write('core', buildCore(spec)));

test.each(['x64', 'arm64', 'x86'] as const)('%s threads come back with their registers', async (processor) => {
  const values = CONTEXT_LAYOUTS[processor].registers.map(({ name, size }) => [
    name,
    fc.bigInt(0n, 256n ** BigInt(size) - 1n),
  ]);
  const threads = fc.array(fc.record({ id: fc.nat(), registers: fc.record<any>(Object.fromEntries(values)) }), {
    maxLength: 4,
  });
  await fc.assert(
    fc.asyncProperty(threads, async (threads) => {
      const dump = await open({ processor, processId: 41, threads });
      expect(dump).toMatchObject({ format: 'elf-core', os: 'linux', architecture: processor, processId: 41 });
      expect(dump.threads).toMatchObject(threads.map(({ id, registers }) => ({ osId: id, registers })));
    }),
    { seed: 4, numRuns: 10 },
  );
});

const fault = { code: 1, address: 0xdeadn };
test.each([
  [
    'createdump marks one thread',
    [{ id: 1 }, { id: 2, signal: 11, info: fault }],
    { osThreadId: 2, code: 11, detail: 1, address: 0xdeadn },
  ],
  [
    'the kernel marks all, and lists it first',
    [
      { id: 2, signal: 11, info: fault },
      { id: 1, signal: 11 },
    ],
    { osThreadId: 2, address: 0xdeadn },
  ],
  [
    'a signal sent by a process has no address',
    [{ id: 1, signal: 11, info: { code: -6, address: 77n } }],
    { detail: -6, address: 0n },
  ],
])('the crashed thread is found: %s', async (_, threads, expected) => {
  expect((await open({ threads })).exception).toMatchObject(expected);
});

test.each([0, 19])('a process dumped with signal %i has no exception', async (signal) => {
  expect((await open({ threads: [{ id: 1, signal, info: fault }] })).exception).toBeUndefined();
});

test('mapped files are grouped into one module per load', async () => {
  const map = (path: string, start: number, size: number, offset: number) => ({
    path,
    start,
    end: start + size,
    offset,
  });
  const { modules } = await open({
    files: [
      map('/lib/a.so (deleted)', 0x1_0000, 0x2000, 0),
      map('/etc/in-the-gap', 0x2_0000, 0x1000, 0),
      map('/lib/a.so (deleted)', 0x21_0000, 0x1000, 0x2000),
      map('/memfd:doublemapper (deleted)', 0x30_0000, 0x1000, 0),
      map('/é/B.dll', 0x40_0000, 0x1000, 0),
      map('/é/B.dll', 0x41_0000, 0x5000, 0),
      map('/é/B.dll', 0x43_0000, 0x1000, 0x4000),
      map('/é/B.dll', 0x50_0000, 0x6000, 0),
    ],
  });
  expect(
    modules.map(({ path, base, size, mappings }) => [path, base, size, mappings.map((it) => it.fileOffset)]),
  ).toEqual([
    ['/lib/a.so', 0x1_0000, 0x20_1000, [0, 0x2000]],
    ['/etc/in-the-gap', 0x2_0000, 0x1000, [0]],
    ['/é/B.dll', 0x40_0000, 0x3_1000, [0, 0, 0x4000]],
    ['/é/B.dll', 0x50_0000, 0x6000, [0]],
  ]);
});

test('what a segment leaves out is missing, not zero', async () => {
  const dump = await open({
    segments: [
      { start: 0x1000, bytes: text('head'), memorySize: 0x1000 },
      { start: 0x2000, bytes: text('next') },
    ],
  });
  expect(readFrom(dump.memory, 0x1000, 0x2000).toString()).toBe('head');
  expect(dump.truncation).toBeUndefined();
});

test('more than 65,535 segments are read, even when the header that counts them is cut off', async () => {
  const segments = Array.from({ length: 66_000 }, (_, index) => ({ start: 0x1000 * (index + 1), bytes: u32(index) }));
  const core = buildCore({ segments });
  for (const length of [core.length, core.length - 64]) {
    const dump = await openPath(write('many', core.subarray(0, length)));
    expect(dump.segmentCount).toBe(66_000);
    expect(readFrom(dump.memory, 0x1000 * 66_000, 4).readUInt32LE()).toBe(65_999);
    expect(dump.truncation?.expectedSize).toBe(length < core.length ? core.length : undefined);
  }
});

test('memory beyond 4 GiB into the file is read', async () => {
  const [start, fileOffset, fileSize] = [0x7f00_0000_0000, 0x1000, 5 * 2 ** 30];
  const path = write('large', buildCore({ segments: [{ start, bytes: zeros(0), fileOffset, fileSize }] }));
  const descriptor = openSync(path, 'r+');
  writeSync(descriptor, 'last', fileOffset + fileSize - 4);
  closeSync(descriptor);
  const dump = await openPath(path);
  expect(readFrom(dump.memory, start + fileSize - 6, 100).toString()).toBe('\0\0last');
  expect(dump.truncation).toBeUndefined();
});
