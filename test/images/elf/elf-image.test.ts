import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ifReadable } from '../../../src/common/errors.js';
import { ElfImage } from '../../../src/images/elf/elf-image.js';
import { findExport } from '../../../src/images/module-image.js';
import { openDumpFile } from '../../../src/minidump/open.js';
import { bufferSource } from '../../support/dump-builder-bytes.js';
import { damaged } from '../../support/dump-builder-damage.js';
import { buildElf } from '../../support/dump-builder-images.js';
import { committedFixture } from '../../support/fixtures.js';

const BASE = 0x7f00_0000_0000;

test.each([
  ['a GNU hash table, as glibc loads it', 'gnu', BASE, 'mapped'],
  ['a GNU hash table, as musl loads it', 'gnu', 0, 'mapped'],
  ['a System V hash table', 'sysv', BASE, 'mapped'],
  ['a file', 'gnu', 0, 'flat'],
] as const)('symbols are found through %s', (_, hash, loadedAt, layout) => {
  fc.assert(
    fc.property(fc.dictionary(fc.stringMatching(/^g_[a-zA-Z]{1,20}$/), fc.nat(0xffff), { maxKeys: 15 }), (symbols) => {
      const image = new ElfImage(bufferSource(buildElf({ symbols, hash, loadedAt }), BASE), BASE, layout);
      for (const [name, value] of Object.entries(symbols)) expect(image.symbolAddress(name)).toBe(BASE + value);
      expect(image.symbolAddress('g_')).toBeUndefined();
      expect(image.buildId).toBe('abcdef01');
    }),
    { seed: 7, numRuns: 30 },
  );
});

test("g_dacTable is found in a default heap dump, which holds only part of the runtime's symbol tables", async () => {
  const dump = await openDumpFile(committedFixture('objects').path);
  const runtime = dump.modules.find(({ path }) => path.endsWith('/libcoreclr.so'))!;
  const table = Buffer.alloc(8 * 16);
  expect(dump.memory.read(findExport(dump.memory, runtime, 'g_dacTable')!, table)).toBe(table.length);
  // The table holds the addresses of the runtime's globals, which lie in its data or in the .bss that follows.
  for (let slot = 0; slot < table.length; slot += 8) {
    const offset = Number(table.readBigUInt64LE(slot)) - runtime.base;
    expect(offset > 0 && offset < runtime.size + 2 ** 20).toBe(true);
  }
  dump.close();
});

test.each(['gnu', 'sysv'])('a damaged image with a %s hash table throws nothing but data errors', (hash) => {
  fc.assert(
    fc.property(damaged(buildElf({ hash, symbols: { a: 1, b: 2, c: 3, d: 4 } }), 0x680), (bytes) => {
      const image = ifReadable(() => new ElfImage(bufferSource(bytes), 0, 'flat'));
      expect(() => [ifReadable(() => image?.buildId), ifReadable(() => image?.symbolAddress('d'))]).not.toThrow();
    }),
    { seed: 8, numRuns: Number(process.env.SOS_FUZZ_RUNS ?? 500) },
  );
});
