import { describe, expect, onTestFinished, test } from 'vitest';
import { backedMemory } from '../../../src/images/locate/backed-memory.js';
import { BinaryLocator } from '../../../src/images/locate/binary-locator.js';
import { findExport } from '../../../src/images/module-image.js';
import { openDumpFile } from '../../../src/minidump/open.js';
import { readFrom, scratchFolder, struct, text, u64 } from '../../support/dump-builder-bytes.js';
import { buildElf, buildPe, ELF, PE } from '../../support/dump-builder-images.js';
import { type Block, buildCore, buildMinidump } from '../../support/dump-builder.js';

const BASE = 0x7f00_1234_0000;
const { folder, write } = scratchFolder();

async function open(bytes: Buffer) {
  const dump = await openDumpFile(write('dump', bytes));
  const binaries = new BinaryLocator({ directories: [folder], warn: () => undefined });
  onTestFinished(() => void [dump.close(), binaries.close()]);
  const memory = backedMemory(dump, binaries);
  return { dump, memory, read: (offset: number, length: number) => readFrom(memory, BASE + offset, length) };
}

/** A core that maps `name` at BASE in these [address, size, file offset] pieces, and holds its first bytes. */
function coreWith(name: string, pieces: number[][], head: Buffer, ...blocks: Block[]) {
  const files = pieces.map(([at, size, offset]) => ({
    path: `/gone/${name}`,
    start: BASE + at,
    end: BASE + at + size,
    offset,
  }));
  return buildCore({ files, segments: [{ start: BASE, bytes: head }, ...blocks] });
}

describe('an ELF library', () => {
  const library = buildElf();
  const head = library.subarray(0, 0x1000);
  const pieces = [
    [0, 0x1000, 0],
    [ELF.code, 0x3000, ELF.code],
    [ELF.data, 0x1000, ELF.data],
  ];
  write('lib.so', library);

  test("gives its code but not its data, and the dump's own bytes win", async () => {
    const { read } = await open(coreWith('lib.so', pieces, head, { start: BASE + ELF.code + 4, bytes: text('HOOK') }));
    expect(read(ELF.code, 12).toString()).toBe('codeHOOKcode');
    expect(read(0, ELF.size)).toHaveLength(ELF.data);
  });

  test('of another build gives nothing', async () => {
    const { read } = await open(coreWith('lib.so', pieces, buildElf({ buildId: '99' }).subarray(0, 0x1000)));
    expect(read(ELF.code, 4)).toHaveLength(0);
  });

  test('whose code the loader patches gives nothing', async () => {
    write('patched.so', buildElf({ textRelocations: true }));
    expect((await open(coreWith('patched.so', pieces, head))).read(ELF.code, 4)).toHaveLength(0);
  });

  test('does not give a page that was once made writable', async () => {
    const pages = [0, 1, 2, 3, 4].map((page) => [page * 0x1000, 0x1000, page * 0x1000]);
    const { read } = await open(coreWith('lib.so', pages, head));
    expect([0x1000, 0x2000, 0x3000].map((at) => read(at, 4).toString())).toEqual(['code', '', 'code']);
  });
});

describe('a PE image', () => {
  const { file } = buildPe({ exports: { g_dacTable: PE.pointer } });
  write('A.dll', struct(file, text('signature')));
  const onWindows = (timestamp: number) =>
    buildMinidump({ modules: [{ path: 'C:\\A.dll', base: BASE, size: PE.size, timestamp }] });

  test('on Windows is laid out by sections and relocated, also for a read that splits a pointer', async () => {
    const { dump, memory, read } = await open(onWindows(0x1234));
    expect(read(PE.code, 13).toString()).toBe('constant code');
    expect(findExport(memory, dump.modules[0], 'g_dacTable')).toBe(BASE + PE.pointer);
    expect(read(PE.pointer, 8)).toEqual(u64(BASE + PE.code));
    expect(read(PE.pointer + 3, 2)).toEqual(u64(BASE + PE.code).subarray(3, 5));
  });

  test('on Windows gives neither its import addresses nor its writable data', async () => {
    const { read } = await open(onWindows(0x1234));
    expect(read(PE.code, 0x100)).toHaveLength(PE.imports - PE.code);
    expect(read(PE.metadata, 4).toString()).toBe('BSJB');
    expect(read(PE.data, 4)).toHaveLength(0);
  });

  test('of another build gives nothing', async () => {
    expect((await open(onWindows(0x1235))).read(PE.code, 4)).toHaveLength(0);
  });

  test('mapped flat on Linux is the file, up to its signature', async () => {
    const { read } = await open(coreWith('A.dll', [[0, 0x2000, 0]], file.subarray(0, 0x200)));
    expect(read(0, 0x2000)).toEqual(file);
  });

  test('mapped by sections on Linux is relocated, and gives no writable data', async () => {
    // The runtime maps sections straight from the file, which needs their offsets aligned like their addresses.
    const aligned = Buffer.from(buildPe().loaded);
    for (const [name, offset] of [
      ['.text', PE.code],
      ['.data', PE.data],
    ] as const)
      aligned.writeUInt32LE(offset, aligned.indexOf(name) + 20);
    write('B.dll', aligned);
    const pages = [0, PE.code, PE.data].map((at) => [at, 0x1000, at]);
    const { read } = await open(coreWith('B.dll', pages, aligned.subarray(0, 0x1000)));
    expect(read(PE.pointer, 8)).toEqual(u64(BASE + PE.code));
    expect(read(PE.data, 4)).toHaveLength(0);
  });
});
