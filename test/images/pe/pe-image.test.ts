import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DataError, ifReadable } from '../../../src/common/errors.js';
import { loaderChanges } from '../../../src/images/pe/loader-changes.js';
import { PeImage } from '../../../src/images/pe/pe-image.js';
import { bufferSource } from '../../support/dump-builder-bytes.js';
import { damaged } from '../../support/dump-builder-damage.js';
import { buildPe, PE } from '../../support/dump-builder-images.js';

const BASE = 0x7ff0_0000_0000;
const exports = { Alpha: 0x2000, g_dac: 0x2008, g_dacTable: 0x2010, zeta: 0x2018 };
const { file, loaded } = buildPe({ exports });

describe.each([
  ['flat', file],
  ['mapped', loaded],
] as const)('a %s image', (layout, bytes) => {
  const image = new PeImage(bufferSource(bytes, BASE), BASE, layout);

  test('has its headers, and its bytes by RVA', () => {
    expect(image).toMatchObject({ timestamp: 0x1234, sizeOfImage: PE.size, machine: 0x8664 });
    expect(image.sections.map(({ name, writable }) => [name, writable])).toEqual([
      ['.text', false],
      ['.data', true],
    ]);
    expect(image.bytes(PE.data, 12).toString()).toBe('initial data');
    expect(() => image.bytes(PE.size - 1, 2)).toThrow(DataError);
    expect(image.directory('exception')).toBeUndefined();
  });

  test('leads to its metadata and its precompiled code', () => {
    expect(image.metadata).toEqual({ rva: PE.metadata, size: 4 });
    expect(image.managedNativeHeader).toEqual({ rva: PE.code, size: 16 });
  });

  test('names the code that an export starts', () => {
    for (const [name, rva] of Object.entries(exports)) expect(image.exportName(rva)).toBe(name);
    expect(image.exportName(exports.Alpha + 1)).toBeUndefined();
  });

  test('finds each export by its whole name', () => {
    for (const [name, rva] of Object.entries(exports)) expect(image.exportAddress(name)).toBe(BASE + rva);
    expect(image.exportAddress('g_dacT')).toBeUndefined();
  });

  test('says where its PDB is', () => {
    const [codeView, checksum, embedded]: any[] = image.debugEntries();
    expect(codeView).toMatchObject({
      guid: '001122334455667708090a0b0c0d0e0f',
      age: 1,
      path: 'C:\\b\\A.pdb',
      portable: true,
    });
    expect(codeView.pdbId.toString('hex')).toBe('332211005544776608090a0b0c0d0e0fddccbbaa');
    expect(checksum).toEqual({ kind: 'pdbChecksum', algorithm: 'SHA256', checksum: Buffer.alloc(32, 7) });
    expect([image.bytes(embedded.rva, embedded.size).toString(), embedded.unpackedSize]).toEqual(['packed', 99]);
  });
});

test('a damaged image throws nothing but data errors', () => {
  fc.assert(
    fc.property(damaged(file, 0x400), fc.constantFrom('flat', 'mapped'), (bytes, layout) => {
      const image = ifReadable(() => new PeImage(bufferSource(bytes), 0, layout));
      if (!image) return;
      const uses = [
        () => image.metadata,
        () => image.debugEntries(),
        () => image.exportAddress('zeta'),
        () => loaderChanges(image),
      ];
      for (const use of uses) expect(() => ifReadable<unknown>(use)).not.toThrow();
    }),
    { seed: 6, numRuns: Number(process.env.SOS_FUZZ_RUNS ?? 1000) },
  );
});
