import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { OpenError } from '../../../src/common/errors.js';
import { openDacEngine } from '../../../src/dac/microsoft/dac-engine.js';
import { findDac } from '../../../src/dac/microsoft/find/find-dac.js';
import type { Target } from '../../../src/dac/target/target.js';
import { BinaryLocator } from '../../../src/images/locate/binary-locator.js';
import type { Dump } from '../../../src/minidump/dump.js';
import { Memory } from '../../../src/minidump/memory.js';

const BUILD_ID = 'ab'.repeat(20);
const OTHER_BUILD_ID = 'cd'.repeat(20);
const COMMIT = '12'.repeat(20);
const BASE = 0x10000;
const stamp = (commit: string) => `@(#)Version 10.0.1.2 @Commit: ${commit}\0`;

/** An ELF library with a loaded segment and a build id note, and nothing else. */
function elfWith(buildId: string): Buffer {
  const file = Buffer.alloc(4096);
  const noteAt = 0x100;
  file.write('\x7fELF\x02\x01\x01', 'latin1');
  file.writeUInt16LE(3, 16);
  file.writeUInt16LE(62, 18);
  file.writeUInt32LE(64, 32);
  file.writeUInt16LE(56, 54);
  file.writeUInt16LE(2, 56);
  const segment = (at: number, type: number, offset: number, size: number) => {
    file.writeUInt32LE(type, at);
    [offset, offset, offset, size, size, 4].forEach((value, index) => file.writeUInt32LE(value, at + 8 + index * 8));
  };
  segment(64, 1, 0, file.length);
  segment(120, 4, noteAt, 36);
  file.write(`040000001400000003000000474e5500${buildId}`, noteAt, 'hex');
  return file;
}

describe.skipIf(process.platform !== 'linux')('finding the DAC', () => {
  let root: string;
  beforeEach(() => {
    root = realpathSync(mkdtempSync(join(tmpdir(), 'sos-find-dac-')));
    vi.stubEnv('DOTNET_ROOT', join(root, 'dotnet'));
    vi.stubEnv('NUGET_PACKAGES', join(root, 'nuget'));
    vi.stubEnv('XDG_CACHE_HOME', join(root, 'cache'));
  });
  afterEach(() => {
    vi.unstubAllEnvs();
    rmSync(root, { recursive: true });
  });

  /** Returns the DAC's path. */
  function runtimeIn(folder: string, buildId?: string, commit = COMMIT): string {
    mkdirSync(join(root, folder), { recursive: true });
    if (buildId) writeFileSync(join(root, folder, 'libcoreclr.so'), elfWith(buildId));
    writeFileSync(join(root, folder, 'libmscordaccore.so'), stamp(commit));
    return join(root, folder, 'libmscordaccore.so');
  }

  /** A dump in `root`/dumps of a process whose runtime lay in `root`/app. */
  function target({ name = 'libcoreclr.so', id = BUILD_ID, data = stamp(COMMIT), ...overrides } = {} as any): Target {
    const image = elfWith(id);
    image.write(data, 0x200, 'latin1');
    const mappings = [{ start: BASE, end: BASE + image.length, fileOffset: 0 }];
    const runtimeModule = { path: join(root, 'app', name), base: BASE, size: image.length, mappings };
    const memory = {
      read: (at: number, into: Uint8Array) => (at < BASE ? 0 : image.subarray(at - BASE).copy(into)),
    };
    const dump = {
      ...{ path: join(root, 'dumps', 'core'), format: 'elf-core', os: 'linux', architecture: process.arch },
      ...{ modules: [runtimeModule], threads: [], ranges: [], fileDescriptor: 0, memory, ...overrides },
    } as Dump;
    const binaries = new BinaryLocator({ directories: [join(root, 'binaries')], warn: () => undefined });
    return { dump, memory: new Memory(memory, 8), binaries, runtimeModule };
  }

  function expectRefusal(find: () => unknown, message: RegExp) {
    expect(find).toThrow(OpenError);
    expect(find).toThrow(message);
  }

  it.each([
    ['an installed runtime', 'dotnet/shared/Microsoft.NETCore.App/10.0.2'],
    ['the NuGet cache', 'nuget/microsoft.netcore.app.runtime.linux-x64/10.0.2/runtimes/linux-x64/native'],
    ['our own cache', `cache/sos-analyzer/runtimes/${BUILD_ID}`],
  ])('takes it from %s, only when the build id matches', (_, folder) => {
    runtimeIn(folder, OTHER_BUILD_ID);
    expectRefusal(() => findDac(target()), new RegExp(`no DAC .*${BUILD_ID}.*\n.*--dac`));
    const path = runtimeIn(folder, BUILD_ID);
    expect(findDac(target())).toBe(path);
  });

  it('never takes one from the path in the dump, beside the dump, or from --binaries', () => {
    for (const folder of ['app', 'dumps', 'binaries']) runtimeIn(folder, BUILD_ID);
    expectRefusal(() => findDac(target()), /no DAC/);
  });

  it("matches a single-file app by the runtime's id that it records, not by its own", () => {
    const path = runtimeIn('dotnet/shared/Microsoft.NETCore.App/10.0.2', BUILD_ID);
    const data = `DotNetRuntimeInfo\0\0\0\x02\0\0\0\x14${Buffer.from(BUILD_ID, 'hex').toString('latin1')}`;
    expect(findDac(target({ name: 'shop', id: OTHER_BUILD_ID, data }))).toBe(path);
  });

  it('takes --dac as a file or a folder', () => {
    const path = runtimeIn('mine', BUILD_ID);
    expect([findDac(target(), path), findDac(target(), join(root, 'mine'))]).toEqual([path, path]);
    expectRefusal(() => findDac(target(), join(root, 'absent')), /there is no DAC at/);
  });

  it('refuses --dac beside a runtime of another build, and does not look elsewhere', () => {
    runtimeIn('dotnet/shared/Microsoft.NETCore.App/10.0.2', BUILD_ID);
    const path = runtimeIn('mine', OTHER_BUILD_ID);
    expectRefusal(() => findDac(target(), path), new RegExp(`another runtime.*${OTHER_BUILD_ID}.*${BUILD_ID}`));
  });

  it('takes a lone --dac only if the dump names the commit that it was built from', () => {
    const path = runtimeIn('mine');
    expect(findDac(target(), path)).toBe(path);
    expectRefusal(() => findDac(target({ data: stamp('34'.repeat(20)) }), path), /does not name its commit/);
    writeFileSync(path, 'no stamp');
    expectRefusal(() => findDac(target(), path), /no version stamp/);
  });

  it('refuses a dump of another system or processor, and names the way out', () => {
    const architecture = process.arch === 'x64' ? 'arm64' : 'x64';
    expectRefusal(() => findDac(target({ architecture })), /runs only on linux /);
    expectRefusal(() => findDac(target({ os: 'windows' })), /runs only on windows /);
  });

  it('reports a file that is no library', () => {
    const dacPath = runtimeIn('mine', BUILD_ID);
    expectRefusal(() => openDacEngine(target(), { dacPath, binaryDirectories: [] }), /does not load on this machine/);
  });
});
