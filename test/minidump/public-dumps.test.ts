import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { openDumpFile } from '../../src/minidump/open.js';
import { hasShared, sharedPath } from '../support/shared.js';

const BIG_ENDIAN = 'lldb/linux-s390x.core';
/** File, platform, threads, modules (of a minidump) or load segments (of a core), exception code. */
const MINIDUMPS: [string, string | undefined, number, number, number?][] = [
  ['breakpad/thread_name_list.dmp', 'windows x86', 6, 17, 0xc0000005],
  ['breakpad/tiny-exe-fastfail.dmp', 'windows x64', 4, 21, 0xc0000409],
  ['breakpad/tiny-exe-with-cet-xsave.dmp', 'windows x64', 1, 25],
  ['breakpad/tiny-exe-with-cet-xsave-x86.dmp', 'windows x86', 3, 19],
  ['rust-minidump/test.dmp', 'windows x86', 2, 13, 0xc0000005],
  ['rust-minidump/invalid-parameter.dmp', 'windows x64', 6, 31, 0xc000000d],
  ['rust-minidump/linux-mini.dmp', 'linux x64', 1, 8, 11],
  ['rust-minidump/pipeline-inlines-macos-segv.dmp', 'macos x64', 11, 47, 1],
  ['rust-minidump/simple-crashpad.dmp', 'macos x64', 1, 40, 0],
  ['symbolic/windows-mini.dmp', 'windows x86', 4, 17, 0xc0000005],
  ['symbolic/crash_macos.dmp', 'macos x64', 1, 43, 1],
  ['lldb/fizzbuzz_no_heap.dmp', 'windows x86', 1, 6, 0xc0000005],
  ['lldb/sigsegv.dmp', 'windows x64', 1, 4, 0xc0000005],
  ['lldb/regions-memlist64.dmp', undefined, 0, 0],
];
const CORES: [string, string, number, number][] = [
  ['diagnostics/triagedump', 'x64', 7, 665],
  ['lldb/linux-x86_64.core', 'x64', 1, 5],
  ['lldb/linux-i386.core', 'x86', 1, 4],
  ['lldb/gcore-linux-x86_64.core', 'x64', 3, 2],
  ['lldb/threads-linux-x86_64.core', 'x64', 3, 40],
  ['pyelftools/core_linux64.elf', 'x64', 1, 18],
];

async function headersOf(name: string) {
  const dump = await openDumpFile(sharedPath('dumps', 'public', name));
  dump.close();
  return dump;
}

describe.skipIf(!hasShared)("other projects' dumps", () => {
  test.each(MINIDUMPS)('%s', async (...[name, platform, threads, modules, code]) => {
    const dump = await headersOf(name);
    expect([dump.threads.length, dump.modules.length, dump.exception?.code]).toEqual([threads, modules, code]);
    if (platform) expect(`${dump.os} ${dump.architecture}`).toBe(platform);
    else expect(dump.ranges).toHaveLength(2);
    expect(dump.truncation).toBeUndefined();
  });

  test.each(CORES)('%s', async (name, architecture, threads, segments) => {
    const dump = await headersOf(name);
    expect([dump.architecture, dump.threads.length, dump.segmentCount]).toEqual([architecture, threads, segments]);
    expect(dump.truncation).toBeUndefined();
  });

  test('the s390x core is refused as big-endian', async () => {
    await expect(headersOf(BIG_ENDIAN)).rejects.toThrow('big-endian');
  });

  test('file offsets that an early createdump wrote in bytes stay inside their module', async () => {
    const runtime = (await headersOf('diagnostics/triagedump')).modules.find(({ path }) =>
      path.endsWith('/libcoreclr.so'),
    )!;
    expect(Math.max(...runtime.mappings.map(({ fileOffset }) => fileOffset))).toBeLessThan(runtime.size);
  });

  test('no file is left out here', () => {
    const files = readdirSync(sharedPath('dumps', 'public')).flatMap((project) =>
      readdirSync(sharedPath('dumps', 'public', project)).map((name) => `${project}/${name}`),
    );
    expect(files.sort()).toEqual([BIG_ENDIAN, ...[...MINIDUMPS, ...CORES].map(([name]) => name)].sort());
  });
});
