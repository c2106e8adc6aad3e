import { execFileSync } from 'node:child_process';
import { chmodSync, fstatSync, mkdirSync, readdirSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { OpenError, SosError } from '../../src/common/errors.js';
import { openDumpFile } from '../../src/minidump/open.js';
import { readFrom, scratchFolder, struct, text, u32, u8, zeros } from '../support/dump-builder-bytes.js';
import { damaged } from '../support/dump-builder-damage.js';
import { buildElf, buildPe } from '../support/dump-builder-images.js';
import { buildCore, buildMinidump } from '../support/dump-builder.js';

vi.mock('node:fs', async (original) => {
  const fs: any = await original();
  return { ...fs, writeSync: vi.fn(fs.writeSync) };
});
afterEach(() => vi.unstubAllEnvs());

const { folder, write } = scratchFolder();
const onUnix = process.platform !== 'win32';
const block = { start: 0x10_0000, bytes: Buffer.alloc(300, 'some memory') };
const samples = {
  minidump: buildMinidump({
    threads: [{ id: 1, name: 'main' }],
    modules: [{ path: 'C:\\a.dll', base: 0x1000, size: 0x1000, codeView: struct(text('RSDS'), zeros(22)) }],
    exception: { thread: 1, code: 5, address: 1n, parameters: [1n] },
    memory: [{ start: 0x9000, bytes: text('small') }],
    memory64: [block],
  }),
  core: buildCore({
    threads: [{ id: 1, signal: 11, info: { code: 1, address: 0n } }],
    files: [{ path: '/a.so', start: 0x1000, end: 0x2000, offset: 0x1000 }],
    segments: [block],
  }),
};

async function refusal(path: string) {
  const error = await openDumpFile(path).catch((error) => error);
  expect(error).toBeInstanceOf(OpenError);
  return error.message;
}

describe('what is no dump is named', () => {
  test.each([
    ['is empty', zeros(0)],
    ['is text', text('Unhandled exception.\n')],
    ['starts with zeros', zeros(4096)],
    ['is an ELF executable or library', buildElf()],
    ['is a Windows executable', buildPe().file],
    ['is a big-endian ELF file', struct(text('\x7fELF'), u8(2, 2), zeros(58))],
    ['is a .nettrace', text('Nettrace\x14\0\0\0!FastSerialization.1')],
    ['is packed with bzip2', text('BZh91AY&SY')],
    ['is UTF-16 text', Buffer.from('\ufeffMDMP', 'utf16le')],
    ['is a .gcdump', struct(u32(20), text('!FastSerialization.1'))],
    ['directory is empty or zeros', struct(text('MDMP'), u32(0xa793, 3, 32), zeros(100))],
    ['the limit is 100000', struct(text('MDMP'), u32(0xa793, 0xffffffff, 32), zeros(100))],
    ['neither a Windows minidump nor an ELF core', u8(1, 2, 3, 4, 5)],
    ['is text', gzipSync(Buffer.alloc(3_000_000, 'a log line\n'))],
  ])('%s', async (cause, bytes) => {
    expect(await refusal(write('file', bytes))).toContain(cause);
  });

  test('a missing file and a folder', async () => {
    expect(await refusal(join(folder, 'absent'))).toContain('does not exist');
    expect(await refusal(folder)).toContain('is a folder');
  });

  test.runIf(onUnix)('a pipe, without waiting on it', async () => {
    execFileSync('mkfifo', [join(folder, 'pipe')]);
    expect(await refusal(join(folder, 'pipe'))).toContain('is a pipe');
  });

  test.runIf(onUnix)('a file without permission', () => {
    const path = write('private', samples.core);
    chmodSync(path, 0);
    // Root may read anything, so the program becomes another user, once it has loaded its code.
    const script = `const { openDump } = await import(${JSON.stringify(new URL('../../dist/index.js', import.meta.url))});
      if (process.getuid() === 0) process.setuid(65534);
      await openDump(process.argv[1]).catch((error) => console.log(error.status, error.message));`;
    const said = execFileSync(process.execPath, ['--input-type=module', '-e', script, path], { encoding: 'utf8' });
    expect(said).toBe(`3 no permission to read ${path}\n`);
  });
});

describe.each(Object.entries(samples))('a %s', (_, whole) => {
  test('cut at any point says so, and gives the memory that is left', async () => {
    for (let length = 1; length < whole.length; length += 7) {
      const result = await openDumpFile(write('cut', whole.subarray(0, length))).catch((error) => error);
      if (result instanceof Error) {
        expect(result.message).toContain('is truncated');
        continue;
      }
      const held = Math.max(0, block.bytes.length - (whole.length - length));
      expect(result.truncation.actualSize).toBe(length);
      if (held > 0) expect(result.truncation.expectedSize).toBe(whole.length);
      expect(readFrom(result.memory, block.start, 1000)).toEqual(block.bytes.subarray(0, held));
      result.close();
    }
  });

  test('with damaged bytes opens with sorted, readable ranges, or fails with an error of ours', async () => {
    await fc.assert(
      fc.asyncProperty(damaged(whole), async (bytes) => {
        const result = await openDumpFile(write('damaged', bytes)).catch((error) => error);
        if (result instanceof Error) return void expect(result).toBeInstanceOf(SosError);
        let previousEnd = 0;
        for (const { start, end } of result.ranges) {
          expect(start).toBeGreaterThanOrEqual(previousEnd);
          expect(readFrom(result.memory, start, end - start).length).toBe(end - start);
          previousEnd = end;
        }
        result.close();
      }),
      { seed: 5, numRuns: Number(process.env.SOS_FUZZ_RUNS ?? 500) },
    );
  });
});

describe('a gzipped dump', () => {
  const bytes = struct(text('first'), zeros(8 * 2 ** 20), text('last'), zeros(100_000));
  const core = buildCore({ segments: [{ start: 0x1000, bytes }] });
  const packed = gzipSync(core);

  test('reads as the plain one, from a sparse and private file that has no name', async () => {
    const temporary = join(folder, 'temporary');
    mkdirSync(temporary);
    vi.stubEnv('TMPDIR', temporary);
    const onProgress = vi.fn();
    const dump = await openDumpFile(write('any näme.bin', packed), { onProgress });
    expect(readFrom(dump.memory, 0x1000, bytes.length + 1).equals(bytes)).toBe(true);
    expect(dump.truncation).toBeUndefined();
    expect(onProgress).toHaveBeenLastCalledWith(packed.length, packed.length);
    expect(readdirSync(temporary)).toEqual([]);
    if (process.platform === 'linux') {
      const { blocks, mode } = fstatSync(dump.fileDescriptor);
      expect(blocks * 512).toBeLessThan(2 ** 20);
      expect(mode & 0o777).toBe(0o600);
    }
    dump.close();
  });

  test('that is cut gives what it holds, as truncated', async () => {
    const dump = await openDumpFile(write('cut.gz', packed.subarray(0, packed.length >> 1)));
    expect(dump.truncation?.expectedSize).toBe(core.length);
    expect(readFrom(dump.memory, 0x1000, 5).toString()).toBe('first');
    dump.close();
  });

  test('with a wrong checksum is refused', async () => {
    expect(await refusal(write('bad.gz', struct(packed.subarray(0, -8), u32(0, core.length))))).toContain(
      'damaged gzip',
    );
  });

  test('reports a full disk', async () => {
    const path = write('full.gz', packed);
    vi.mocked(writeSync).mockImplementationOnce(() => {
      throw Object.assign(new Error('write failed'), { code: 'ENOSPC', syscall: 'write' });
    });
    expect(await refusal(path)).toContain('the disk is full');
  });
});
