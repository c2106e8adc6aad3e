import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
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
