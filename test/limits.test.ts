import { spawnSync } from 'node:child_process';
import { readFileSync, truncateSync } from 'node:fs';
import { deflateRawSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { LIMITS } from '../src/common/limits.js';
import { inflateExactly } from '../src/images/pdb/inflate.js';
import { buildCore } from './support/dump-builder.js';
import { scratchFolder, struct, text, u32, u64, u8, zeros } from './support/dump-builder-bytes.js';

const { write } = scratchFolder();
const MB = 2 ** 20;

it('docs/security.md states every limit, as the code has it', () => {
  const units: Record<string, number> = { '': 1, MB, TB: MB * MB };
  const rows = readFileSync('docs/security.md', 'utf8').matchAll(/^\|[^|]+\| +([\d,]+) ?(\w*) +\| `(\w+)` +\|/gm);
  const stated = [...rows].map(([, number, unit, name]) => [name, Number(number.replaceAll(',', '')) * units[unit]]);
  expect(Object.fromEntries(stated)).toEqual(LIMITS);
});

it('an embedded PDB is not inflated past the size that it states, or the limit', () => {
  const packed = deflateRawSync(zeros(MB));
  for (const size of [1000, LIMITS.inflatedBytes + 1])
    expect(() => inflateExactly(packed, size, 'it')).toThrow('damaged');
});

describe.runIf(process.platform === 'linux')(
  'with 600 MB of memory, 10 s of processor time and files of 200 MB',
  () => {
    const core = (fileSize?: number) => buildCore({ segments: [{ start: 0x1000, bytes: zeros(4096), fileSize }] });
    /** gzip members and zstd frames may follow one another. */
    const gzipBomb = (head: Buffer) => struct(gzipSync(head), ...Array(1000).fill(gzipSync(Buffer.alloc(4 * MB, 1))));
    const zstdBomb = (head: Buffer) => {
      const block = (size: number, kind: number) => u32((size << 3) | (kind << 1)).subarray(0, 3);
      const run = struct(block(128 * 1024, 1), u8(1));
      return struct(u32(0xfd2fb528), u8(0, 0x38), block(head.length, 0), head, Buffer.alloc(4 * MB, run));
    };
    const minidump = (type: number, stream: Buffer, length = stream.length) =>
      struct(text('MDMP'), u32(0xa793, 1, 32), zeros(16), u32(type, length, 44), stream);

    it.each<[string, () => Buffer, string, number?]>([
      ['4 GB in gzip behind a small dump', () => gzipBomb(core()), 'unpacks to far more than'],
      ['128 GB in zstd behind a small dump', () => zstdBomb(core()), 'unpacks to far more than'],
      ['128 GB in zstd that are no dump', () => zstdBomb(u8(1, 2, 3)), 'is not a dump'],
      ['a packed dump that says it has 2 TB', () => zstdBomb(core(2 ** 41)), 'more than the limit of 1 TB'],
      ['four billion threads', () => minidump(3, u32(2 ** 32 - 1)), `the limit is ${LIMITS.threads}`],
      ['a trillion ranges', () => minidump(9, u64(2 ** 40, 0)), `the limit is ${LIMITS.ranges}`],
      ['a list of 3 GB', () => minidump(4, u32(1), 3 * 2 ** 30), 'headers take more than 512 MB', 2 ** 32],
    ])('%s is refused', (_, make, words, sparseSize) => {
      const path = write('input', make());
      if (sparseSize) truncateSync(path, sparseSize);
      const capped = 'ulimit -d 600000 && ulimit -t 10 && ulimit -f 400000 && exec "$@"';
      const { status, stderr } = spawnSync('sh', [
        '-c',
        capped,
        'sh',
        process.execPath,
        'dist/sos.cjs',
        path,
        'threads',
      ]);
      expect([status, String(stderr)]).toEqual([3, expect.stringContaining(words)]);
    });
  },
);
