import { execFileSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { BinaryLocator } from '../../../src/images/locate/binary-locator.js';
import { trustedRuntimeFolders } from '../../../src/images/locate/runtime-folders.js';
import { imageIdentity } from '../../../src/images/module-image.js';
import { bufferSource, scratchFolder } from '../../support/dump-builder-bytes.js';
import { buildElf, buildPe, PE } from '../../support/dump-builder-images.js';

const { folder, write } = scratchFolder();
const { file } = buildPe();
const identity = imageIdentity(bufferSource(file), 0, 'flat')!;

beforeEach(() => {
  vi.stubEnv('DOTNET_ROOT', join(folder, 'dotnet'));
  vi.stubEnv('NUGET_PACKAGES', join(folder, 'nuget'));
});
afterEach(() => vi.unstubAllEnvs());

function locatorFor(...directories: string[]) {
  const warnings: string[] = [];
  const locator = new BinaryLocator({
    directories: directories.map((name) => join(folder, name)),
    warn: (message) => warnings.push(message),
  });
  onTestFinished(() => locator.close());
  return { locator, warnings };
}

test('a Windows path is found in a subfolder of --binaries, in any letter case, past another build', () => {
  write('given/App.dll', buildPe({ timestamp: 1 }).file);
  const path = write('given/v2/bin/App.dll', file);
  const { locator, warnings } = locatorFor('given');
  expect(locator.find('C:\\site\\APP.DLL', identity)?.path).toBe(path);
  expect(warnings).toEqual([]);
});

test.each([
  ['Installed.dll', 'dotnet/shared/Microsoft.NETCore.App/10.0.1'],
  ['Packed.dll', 'nuget/microsoft.netcore.app.runtime.win-x64/10.0.1/runtimes/win-x64/lib/net10.0'],
  ['Native.dll', 'nuget/microsoft.netcore.app.runtime.win-x64/10.0.1/runtimes/win-x64/native'],
  ['Some.Library.dll', 'nuget/some.library/1.0.0/lib/net8.0'],
])('%s is found in %s', (name, place) => {
  write(`${place}/${name}`, file);
  expect(locatorFor().locator.find(`/gone/${name}`, identity)?.path).toContain(join(place, name));
  expect(trustedRuntimeFolders().some((it) => it.endsWith(join(place)))).toBe(!place.includes('some.library'));
});

test.each([
  ['timestamp', buildPe({ timestamp: 1 }).file, identity],
  ['section table', buildPe({ dataSize: 0x100 }).file, identity],
  ['size', file, { kind: 'pe', timestamp: 0x1234, sizeOfImage: PE.size * 2 }],
  [
    'processor',
    buildPe({ machine: 0xaa64 }).file,
    { kind: 'pe', timestamp: 0x1234, sizeOfImage: PE.size, machines: [0x8664] },
  ],
  ['build id', buildElf({ buildId: '0102' }), { kind: 'elf', buildId: '0103' }],
  ['format', Buffer.from('text'), identity],
])('a file with another %s is not used, and is named once', (_, bytes, wanted: any) => {
  const path = write('recorded/Other.dll', bytes);
  const { locator, warnings } = locatorFor('recorded');
  expect([locator.find(path, wanted), locator.find(path, wanted)]).toEqual([undefined, undefined]);
  expect(warnings).toEqual([expect.stringContaining(`${path} is not the build`)]);
  expect(locator.missing()).toEqual([path]);
});

test('another build in an installed runtime is passed over in silence', () => {
  write('dotnet/shared/Microsoft.NETCore.App/9.0.0/Old.dll', buildPe({ timestamp: 1 }).file);
  const { locator, warnings } = locatorFor();
  expect([locator.find('/gone/Old.dll', identity), warnings]).toEqual([undefined, []]);
});

test("a caller's own check picks among files of one name", () => {
  write('symbols/a/A.pdb', 'one');
  const path = write('symbols/b/A.pdb', 'three');
  const wanted = { recordedPath: 'D:\\A.pdb', id: 'id', matches: ({ size }: { size: number }) => size === 5 };
  expect(locatorFor('symbols').locator.findMatching(wanted)?.path).toBe(path);
});

describe.skipIf(process.platform === 'win32')('a recorded path', () => {
  test('is used, but not when it is spelled as a network share', () => {
    const path = write('local/Local.dll', file);
    expect(locatorFor().locator.find(path, identity)?.path).toBe(path);
    expect(locatorFor().locator.find(`/${path}`, identity)).toBeUndefined();
  });

  test('that is a pipe, a folder or no path at all finds nothing', () => {
    execFileSync('mkfifo', [join(folder, 'Pipe.dll')]);
    for (const path of [join(folder, 'Pipe.dll'), folder, '', '/a\0b', '..']) {
      expect(locatorFor().locator.find(path, identity)).toBeUndefined();
    }
  });
});

test.skipIf(process.platform === 'win32')('a cycle of links under --binaries ends', () => {
  const path = write('cycle/Looped.dll', file);
  symlinkSync(join(folder, 'cycle'), join(folder, 'cycle/again'));
  expect(locatorFor('cycle').locator.find('Looped.dll', identity)?.path).toBe(path);
});

describe('an assembly whose headers the dump lacks', () => {
  const headerless = (size: number, rest = {}) => {
    const load = {
      path: '',
      base: 0x1_0000,
      size,
      mappings: [{ start: 0x1_0000, end: 0x1_0000 + size, fileOffset: 0 }],
    };
    return {
      kind: 'headerless' as const,
      loads: [load],
      dump: () => ({ path: folder, ranges: [], memory: bufferSource(Buffer.alloc(0)) }) as any,
      ...rest,
    };
  };

  test('is refused if its size fits but nothing in the dump proves it', () => {
    const path = write('app/Bare.dll', file);
    const { locator, warnings } = locatorFor();
    expect(locator.find(path, headerless(0x2000))).toBeUndefined();
    expect(warnings).toEqual([expect.stringContaining(`${path} is not the build`)]);
  });

  test('is taken from the installed runtime that has the build id of the dumped one', () => {
    for (const [version, buildId] of [
      ['8.0.1', '0801'],
      ['8.0.2', '0802'],
    ]) {
      write(`dotnet/shared/Microsoft.NETCore.App/${version}/libcoreclr.so`, buildElf({ buildId }));
      write(`dotnet/shared/Microsoft.NETCore.App/${version}/Framework.dll`, file);
    }
    const { locator, warnings } = locatorFor();
    expect(locator.find('/gone/Framework.dll', headerless(0x2000, { runtimeBuildId: '0802' }))?.path).toContain(
      '8.0.2',
    );
    expect(locator.find('/gone/Framework.dll', headerless(0x2000))).toBeUndefined();
    expect(warnings).toEqual([]);
  });
});
