import { execFileSync } from 'node:child_process';
import { readFileSync, statSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { BinaryLocator } from '../../../src/images/locate/binary-locator.js';
import { moduleIdentity } from '../../../src/images/module-image.js';
import { openDumpFile } from '../../../src/minidump/open.js';
import { hasDotnet } from '../../support/dotnet.js';
import { scratchFolder } from '../../support/dump-builder-bytes.js';
import { hasKernelCores } from '../../support/kernel-cores.js';
import { freshFixture } from '../../support/fixtures.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const { write } = scratchFolder();

/** A folder with a copy of the file in which a name of the metadata is spelled otherwise. */
function withRenamed(folder: string, file: string, from: string, to: string): string {
  const bytes = readFileSync(join(folder, file));
  expect(bytes.includes(`${from}\0`)).toBe(true);
  bytes.write(to, bytes.indexOf(`${from}\0`));
  return dirname(write(`${to}/${file}`, bytes));
}

describe.skipIf(!hasDotnet || !hasKernelCores)('a kernel core', () => {
  test('takes its names from the assembly that was loaded, past another build', async () => {
    const { path, binaries, facts } = freshFixture('objects+kernel');
    const { address, type } = facts.objects.everything;
    const other = withRenamed(binaries, 'Objects.dll', 'Everything', 'Everywhere');
    expect((await sosJson(path, `dumpobj ${address}`, '--binaries', other, '--binaries', binaries)).type).toBe(type);
  });

  test('takes a file at the recorded path that is newer than the dump only if --binaries names it', async () => {
    const { path, binaries } = freshFixture('objects+kernel');
    const dump = await openDumpFile(path);
    const identity = moduleIdentity(
      dump,
      dump.modules.find((module) => module.path.endsWith('/Objects.dll'))!,
    )!;
    const recorded = write('recorded/Objects.dll', readFileSync(join(binaries, 'Objects.dll')));
    const find = (secondsAfterDump: number, ...directories: string[]) => {
      const time = statSync(path).mtimeMs / 1000 + secondsAfterDump;
      utimesSync(recorded, time, time);
      const warnings: string[] = [];
      const locator = new BinaryLocator({ directories, warn: (message) => warnings.push(message) });
      const found = locator.find(recorded, identity)?.path;
      locator.close();
      return [found, ...warnings];
    };
    expect(find(-60)).toEqual([recorded]);
    expect(find(60)).toEqual([undefined, expect.stringMatching(/was rewritten since.*--binaries/)]);
    expect(find(60, dirname(recorded))).toEqual([recorded]);
    dump.close();
  });

  test.each([
    ['a type', 'Gen1Item', 'Gen9Item'],
    ['a nested type', 'Innermost', 'Outermost'],
  ])('refuses an assembly in which only %s has another name of the same length', async (_, from, to) => {
    const { path, binaries } = freshFixture('objects+kernel');
    const other = withRenamed(binaries, 'Objects.dll', from, to);
    const { status, stdout, stderr } = await runSos([path, '--binaries', other, 'dumpheap -stat']);
    expect([status, stdout.includes(to)]).toEqual([4, false]);
    expect(stderr.trim().split('\n')).toEqual([
      expect.stringContaining(`${join(other, 'Objects.dll')} is not the build`),
      expect.stringMatching(/lacks the metadata of \S+\/Objects\.dll\. Name the folder .* with --binaries\.$/),
    ]);
  });
});

describe.skipIf(!hasDotnet || !hasKernelCores)('a kernel core of a composite ReadyToRun app', () => {
  test('takes its names and lines from the assembly', async () => {
    const { path, binaries } = freshFixture('surroundings-composite');
    expect(await sosText(path, 'modules')).toContain('Surroundings.r2r.dll');
    expect(await sosText(path, 'clrstack', '--binaries', binaries)).toMatch(/Program\.Main.*Program\.cs @ \d+/);
  });

  test('refuses an assembly with another MVID', async () => {
    const { path, binaries } = freshFixture('surroundings-composite');
    const bytes = readFileSync(join(binaries, 'Surroundings.dll'));
    bytes[bytes.indexOf('BSJB') + bytes.readUInt32LE(bytes.indexOf('#GUID') - 8)] ^= 1;
    write('other-mvid/Surroundings.r2r.dll', readFileSync(join(binaries, 'Surroundings.r2r.dll')));
    const other = write('other-mvid/Surroundings.dll', bytes);
    const { status, stderr } = await runSos([path, '--binaries', dirname(other), 'clrstack']);
    expect([status, stderr]).toEqual([4, expect.stringContaining(`${other} is not the build`)]);
  });
});

describe.skipIf(!hasDotnet || !hasKernelCores)('a kernel core without ELF headers', () => {
  test.each(['builtin', 'dac'])('is read by the %s engine', async (engine) => {
    const { path, binaries, facts } = freshFixture('surroundings-filtered');
    const { modules } = await sosJson(path, 'modules');
    expect(modules.filter(({ buildId }: any) => buildId)).toEqual([]);
    const object = await sosJson(path, `dumpobj ${facts.onStack}`, '--binaries', binaries, '--engine', engine);
    expect(object.type).toBe('Held');
  });

  test('refuses a runtime whose code has moved, and names the filter', async () => {
    const { path, binaries } = freshFixture('surroundings-filtered');
    const bytes = readFileSync(join(binaries, 'libcoreclr.so'));
    // The first relocation's addend is the address of a function.
    const sections = execFileSync('readelf', ['-SW', join(binaries, 'libcoreclr.so')], { encoding: 'utf8' });
    bytes[parseInt(/\.rela\.dyn +RELA +\w+ (\w+)/.exec(sections)![1], 16) + 16] ^= 0x10;
    const other = dirname(write('moved/libcoreclr.so', bytes));
    for (const name of ['HOME', 'NUGET_PACKAGES', 'XDG_CACHE_HOME']) vi.stubEnv(name, other);
    const { status, stderr } = await runSos([path, '--binaries', other, 'eeversion']);
    expect([status, stderr]).toEqual([3, expect.stringMatching(/lacks the headers of .*coredump_filter/)]);
  });
});

describe.skipIf(!hasDotnet || !hasKernelCores)('a kernel core of a single-file app', () => {
  const fixture = () => freshFixture('code+single-file+kernel');

  test('reads names, lines and IL from the executable', async () => {
    const { path, binaries } = fixture();
    const { modules } = await sosJson(path, 'clrmodules', '--binaries', binaries);
    expect(modules.map((module: any) => module.path)).toEqual(
      expect.arrayContaining(['System.Private.CoreLib.dll', 'Code.dll', 'Embedded.dll']),
    );
    expect(await sosText(path, 'clrstack', '--binaries', binaries)).toMatch(/WaitForDump.*Fixture\.cs @ \d+/);
    const [, method] = /MethodDesc: +(\w+)/.exec(
      await sosText(path, 'name2ee Code.dll Fixture.WaitForDump', '--binaries', binaries),
    )!;
    expect(await sosText(path, `dumpil ${method}`, '--binaries', binaries)).toContain('Stream::ReadByte()');
    expect((await sosJson(path, 'sosstatus', '--binaries', binaries)).missingFiles).toEqual([]);
  });

  test('refuses the assembly of another app, whose host has the same build id', async () => {
    const { path, binaries } = fixture();
    const other = withRenamed(binaries, 'Code', 'Fixture', 'Mixture');
    const { status, stdout, stderr } = await runSos([path, '--binaries', other, 'clrstack']);
    expect([status, stdout.includes('Mixture')]).toEqual([4, false]);
    expect(stderr).toContain(`${join(other, 'Code')} is not the build`);
  });
});
