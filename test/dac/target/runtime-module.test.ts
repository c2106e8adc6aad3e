import { expect, test } from 'vitest';
import { buildCore, buildMinidump } from '../../support/dump-builder.js';
import { scratchFolder, struct, text, u16, u32, zeros } from '../../support/dump-builder-bytes.js';
import { buildElf, ELF } from '../../support/dump-builder-images.js';
import { runSos, sosJson } from '../../support/run-sos.js';

const { write } = scratchFolder();
const BASE = 0x10_0000;
const threads = [{ id: 7 }];

const windows = (processor: 'x64' | 'x86', ...names: string[]) =>
  buildMinidump({
    processor,
    threads,
    modules: names.map((name, index) => ({ path: `C:\\bin\\${name}`, base: BASE * (index + 1), size: 0x1000 })),
  });

const linux = (name: string, image: Buffer, processor: 'x64' | 'x86' = 'x64') =>
  buildCore({
    processor,
    threads,
    files: [{ path: `/gone/${name}`, start: BASE, end: BASE + ELF.size, offset: 0 }],
    segments: [{ start: BASE, bytes: image }],
  });

function withAotHeader() {
  const image = buildElf();
  struct(text('DNDH'), u16(5, 0)).copy(image, ELF.code);
  return image;
}

test.each([
  ['.NET Framework', windows('x64', 'app.exe', 'CLR.dll')],
  ['32-bit .NET Framework', windows('x86', 'app.exe', 'mscorwks.dll')],

  ['32-bit', windows('x64', 'app.exe', 'wow64.dll', 'coreclr.dll')],
  ['32-bit', linux('libcoreclr.so', zeros(16), 'x86')],
  ['Mono', windows('x64', 'game.exe', 'mono-2.0-bdwgc.dll')],
  ['Mono', linux('mono-sgen', buildElf())],
  ['Mono', linux('libcoreclr.so', buildElf({ symbols: { mono_jit_init: ELF.code } }))],
  ['Native AOT', linux('app', withAotHeader())],
  ['Native AOT', linux('libapp.so', buildElf({ symbols: { DotNetRuntimeDebugHeader: ELF.data } }))],
])('a %s process is named, and still has modules, threads and a status (%#)', async (name, bytes) => {
  const path = write('other', bytes);
  const words = expect.stringContaining(`is a dump of a ${name} process`);
  expect(await runSos([path, 'dumpheap'])).toEqual({ status: 3, stdout: '', stderr: words });
  expect(await runSos([path, '!modules', '!threads'])).toMatchObject({ status: 0, stderr: '' });
  expect(await sosJson(path, 'sosstatus')).toMatchObject({ engine: null, runtime: null, engineReason: words });
});

test('a 32-bit process that a 64-bit tool has dumped gets the cause, and the tools that take such a dump', async () => {
  const { stderr } = await runSos([write('wow64', windows('x64', 'app.exe', 'wow64.dll', 'coreclr.dll')), 'dumpheap']);
  expect(stderr).toMatch(/a 64-bit tool wrote it.*\n.*procdump -ma.*SysWOW64\\Taskmgr\.exe/);
});

test('a native process holds no runtime', async () => {
  expect(await runSos([write('native', linux('app', buildElf())), 'dumpheap'])).toMatchObject({
    status: 3,
    stderr: expect.stringContaining('holds no .NET runtime'),
  });
});

test.each([
  [4, 'a Mach-O core'],
  [2, 'a Mach-O executable'],
])('a Mach-O file of type %i is called %s', async (type, words) => {
  const path = write('mach-o', struct(u32(0xfeedfacf, 0x0100000c, 0, type), zeros(16)));
  expect(await runSos([path, 'threads'])).toMatchObject({ status: 3, stderr: expect.stringContaining(words) });
});
