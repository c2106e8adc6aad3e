import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { fstatSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { ZSTDDecoder } from 'zstddec/stream';
import { openDumpFile } from '../../src/minidump/open.js';
import { PackedFile } from '../../src/minidump/packed/packed-file.js';
import { buildCore } from '../support/dump-builder.js';
import { readFrom, scratchFolder, struct, zeros } from '../support/dump-builder-bytes.js';
import { committedFixture } from '../support/fixtures.js';
import { hasProgram } from '../support/needs.js';

const { folder, write } = scratchFolder();
const bytes = struct(randomBytes(600_000), zeros(8 * 2 ** 20), randomBytes(100), zeros(100_000));
const core = buildCore({ segments: [{ start: 0x1000, bytes }] });

async function expectWhole(packed: Buffer) {
  const dump = await openDumpFile(write('packed', packed));
  expect(readFrom(dump.memory, 0x1000, bytes.length + 1).equals(bytes)).toBe(true);
  expect(dump.truncation).toBeUndefined();
  if (process.platform === 'linux') expect(fstatSync(dump.fileDescriptor).blocks * 512).toBeLessThan(2 * 2 ** 20);
  dump.close();
}

const packWith = (tool: string, flags: string[], input: Buffer) =>
  execFileSync(tool, ['-1', '-c', '-q', ...flags], { input, maxBuffer: Infinity });

describe.for([
  { tool: 'zstd', packing: 'zstd', flags: [] },
  { tool: 'pzstd', packing: 'zstd', flags: [] },
  { tool: 'xz', packing: 'xz', flags: [] },
  { tool: 'lz4', packing: 'lz4', flags: ['-B4'] },
])('a dump packed with $tool', ({ tool, packing, flags }) => {
  const pack = (input = core) => packWith(tool, flags, input);

  test.skipIf(!hasProgram(tool))('reads as the plain one, from a sparse file', () => expectWhole(pack()));

  test.skipIf(!hasProgram(tool))('and cut gives what it holds, as truncated', async () => {
    const dump = await openDumpFile(write('cut', pack().subarray(0, 400_000)));
    expect(dump.truncation?.expectedSize).toBe(core.length);
    expect(readFrom(dump.memory, 0x1000, 200_000).equals(bytes.subarray(0, 200_000))).toBe(true);
    dump.close();
  });

  test.skipIf(!hasProgram(tool))('is refused if it is damaged, or packed twice', async () => {
    await expect(openDumpFile(write('bad', pack().fill(0xff, tool === 'pzstd' ? 17 : 5, 40)))).rejects.toThrow(
      `damaged ${packing}`,
    );
    await expect(openDumpFile(write('twice', pack(pack())))).rejects.toThrow('packed more than once');
  });

  test.skipIf(!hasProgram(tool))('is refused if one byte of its content has changed', async () => {
    const packed = pack();
    packed[100_000] ^= 1;
    await expect(openDumpFile(write('flipped', packed))).rejects.toThrow(`damaged ${packing}`);
  });
});

describe.skipIf(!hasProgram('lz4'))('lz4', () => {
  test("gives every byte of a real core, in systemd's form: linked blocks of 256 KB and no checksum", async () => {
    const plain = readFileSync(committedFixture('objects').path);
    const dump = await openDumpFile(write('real', packWith('lz4', ['-B5', '-BD', '--no-frame-crc'], plain)));
    expect(readFileSync(dump.fileDescriptor).equals(plain)).toBe(true);
    dump.close();
  });

  test.each([['-l'], ['-BX'], ['-9']])('reads the form that %s gives', (flag) =>
    expectWhole(packWith('lz4', [flag], core)),
  );

  test('reads several frames, with skippable ones between them', () => {
    const skippable = Buffer.from('5a2a4d18020000000102', 'hex');
    const [first, second] = [core.subarray(0, 5000), core.subarray(5000)].map((part) => packWith('lz4', [], part));
    return expectWhole(Buffer.concat([skippable, first, skippable, second]));
  });
});

describe('a fault in sos while it unpacks', () => {
  test('is not called damage if a decoder does not load', async () => {
    const fault = new Error('the decoder does not load');
    vi.spyOn(ZSTDDecoder.prototype, 'init').mockRejectedValue(fault);
    await expect(openDumpFile(write('sound', Buffer.from('28b52ffd', 'hex')))).rejects.toBe(fault);
  });

  test.each(['1f8b', '28b52ffd', 'fd377a585a', '04224d18', '504b0304'])(
    'is not called damage in a file that starts with %s',
    async (magic) => {
      const fault = new TypeError('a wrong call');
      vi.spyOn(PackedFile.prototype, 'chunks').mockImplementation(() => {
        throw fault;
      });
      await expect(openDumpFile(write('sound', struct(Buffer.from(magic, 'hex'), zeros(100))))).rejects.toBe(fault);
    },
  );
});

describe.skipIf(!hasProgram('zip'))('a zip archive', () => {
  let count = 0;
  function zip(files: Record<string, Buffer | string>, ...options: string[]) {
    for (const [name, content] of Object.entries(files)) write(name, content);
    const archive = join(folder, `${count++}.zip`);
    execFileSync('zip', ['-q', ...options, archive, ...Object.keys(files)], { cwd: folder });
    return readFileSync(archive);
  }

  test('gives its one dump, whatever else it holds', () => expectWhole(zip({ 'notes.dmp': 'text', 'in/côre': core })));

  test('in the format for large files does too', () => expectWhole(zip({ core }, '-fz')));

  test.each(['-6', '-0'])('that is cut gives what it holds, as truncated (%s)', async (level) => {
    const dump = await openDumpFile(write('cut', zip({ core }, level).subarray(0, 400_000)));
    expect(dump.truncation?.expectedSize).toBe(core.length);
    expect(readFrom(dump.memory, 0x1000, 200_000).equals(bytes.subarray(0, 200_000))).toBe(true);
    dump.close();
  });

  test.each([
    ['no dump in it', () => zip({ notes: 'text' })],
    ['packed files but no plain dump', () => zip({ 'core.gz': gzipSync(core) })],
    ['2 dumps in it', () => zip({ one: core, two: core })],
    ['encrypted', () => zip({ core }, '-P', 'word')],
    ['no dump in it', () => struct(Buffer.from('PK\x05\x06'), zeros(18))],
    ['truncated or damaged zip', () => zip({ notes: 'text', core }).subarray(0, 400_000)],
    ['checksum', () => zip({ core }).fill(1, 100_000, 100_004)],
  ])('is refused with the words "%s"', async (words, make) => {
    await expect(openDumpFile(write('refused', make()))).rejects.toThrow(words);
  });
});
