import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { fstatSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { openDumpFile } from '../../src/minidump/open.js';
import { buildCore } from '../support/dump-builder.js';
import { readFrom, scratchFolder, struct, zeros } from '../support/dump-builder-bytes.js';

const { folder, write } = scratchFolder();
const bytes = struct(randomBytes(600_000), zeros(8 * 2 ** 20), randomBytes(100), zeros(100_000));
const core = buildCore({ segments: [{ start: 0x1000, bytes }] });
const has = (tool: string) => !spawnSync(tool, ['-h']).error;

async function expectWhole(packed: Buffer) {
  const dump = await openDumpFile(write('packed', packed));
  expect(readFrom(dump.memory, 0x1000, bytes.length + 1).equals(bytes)).toBe(true);
  expect(dump.truncation).toBeUndefined();
  if (process.platform === 'linux') expect(fstatSync(dump.fileDescriptor).blocks * 512).toBeLessThan(2 * 2 ** 20);
  dump.close();
}

describe.for(['zstd', 'xz'])('a dump packed with %s', (tool) => {
  const pack = (input = core) => execFileSync(tool, ['-1', '-c'], { input });

  test.skipIf(!has(tool))('reads as the plain one, from a sparse file', () => expectWhole(pack()));

  test.skipIf(!has(tool))('and cut gives what it holds, as truncated', async () => {
    const dump = await openDumpFile(write('cut', pack().subarray(0, 400_000)));
    expect(dump.truncation?.expectedSize).toBe(core.length);
    expect(readFrom(dump.memory, 0x1000, 200_000).equals(bytes.subarray(0, 200_000))).toBe(true);
    dump.close();
  });

  test.skipIf(!has(tool))('is refused if it is damaged, or packed twice', async () => {
    await expect(openDumpFile(write('bad', pack().fill(0xff, 5, 40)))).rejects.toThrow(`damaged ${tool}`);
    await expect(openDumpFile(write('twice', pack(pack())))).rejects.toThrow('packed more than once');
  });

  test.skipIf(!has(tool))('is refused if one byte of its content has changed', async () => {
    const packed = pack();
    packed[100_000] ^= 1;
    await expect(openDumpFile(write('flipped', packed))).rejects.toThrow(`damaged ${tool}`);
  });
});

describe.skipIf(!has('zip'))('a zip archive', () => {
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
    ['2 dumps in it', () => zip({ one: core, two: core })],
    ['encrypted', () => zip({ core }, '-P', 'word')],
    ['no dump in it', () => struct(Buffer.from('PK\x05\x06'), zeros(18))],
    ['truncated or damaged zip', () => zip({ notes: 'text', core }).subarray(0, 400_000)],
    ['checksum', () => zip({ core }).fill(1, 100_000, 100_004)],
  ])('is refused with the words "%s"', async (words, make) => {
    await expect(openDumpFile(write('refused', make()))).rejects.toThrow(words);
  });
});
