import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { totalLength } from '../../../src/common/extents.js';
import { memoize } from '../../../src/common/memo.js';
import { AnswerReporter } from '../../../src/common/reporter.js';
import type { Dump } from '../../../src/minidump/dump.js';
import { openDumpFile } from '../../../src/minidump/open.js';
import { mallocHeap } from '../../../src/native-memory/malloc/malloc-heap.js';
import { fileMappings, without } from '../../../src/native-memory/malloc/source.js';
import { hasKernelCores } from '../../support/kernel-cores.js';
import { hasProgram } from '../../support/needs.js';

/** What the mode `sbrk` takes. mallinfo2 counts that as in use. */
const FOREIGN_BYTES = 10_000;
const MARKED_CHUNK = 5008;

function walk(dump: Dump): any {
  const reporter = new AnswerReporter();
  return { ...mallocHeap(dump, reporter), ...reporter.answer.completeness };
}

/** As in a default heap dump of createdump. */
const withoutLibcData = (dump: Dump): Dump => ({ ...dump, ranges: without(dump.ranges, fileMappings(dump)) as any });

function withWords(dump: Dump, words: [address: number, value: number | bigint][]): Dump {
  const read = (address: number, target: Uint8Array) => {
    const count = dump.memory.read(address, target);
    for (const [at, value] of words) {
      if (at >= address && at + 8 <= address + count)
        target.set(new Uint8Array(BigUint64Array.of(BigInt(value)).buffer), at - address);
    }
    return count;
  };
  return { ...dump, memory: { read } };
}

describe.skipIf(!hasKernelCores || !hasProgram('cc'))('the malloc heap of a C program', () => {
  let folder: string;
  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), 'sos-test-'));
    execFileSync('cc', ['-w', '-pthread', '-o', join(folder, 'heaps'), join(import.meta.dirname, 'heaps.c')]);
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  const coreOf = memoize((line: string) => {
    const cwd = mkdtempSync(join(folder, 'run-'));
    const { stdout } = spawnSync('sh', ['-c', `ulimit -c unlimited; ${line}`], {
      cwd,
      env: { PATH: `${folder}:/bin` },
    });
    return { path: join(cwd, readdirSync(cwd)[0]), facts: JSON.parse(String(stdout)) };
  });
  async function run(line = 'heaps') {
    const { path, facts } = coreOf(line);
    const dump = await openDumpFile(path);
    onTestFinished(() => dump.close());
    return { dump, facts };
  }

  const lines = [
    'heaps',
    'heaps sbrk',
    'heaps walled',
    'MALLOC_ARENA_MAX=1 MALLOC_MMAP_THRESHOLD_=2048 GLIBC_TUNABLES=glibc.malloc.tcache_count=0 heaps',
  ];

  it.each(lines)('has the figures of mallinfo2 to the byte: %s', async (line) => {
    const { dump, facts } = await run(line);
    const heap = walk(dump);
    const usedBytes = facts.used - (line.includes('sbrk') ? FOREIGN_BYTES : 0);
    expect(heap).toMatchObject({ usedBytes, freeBytes: facts.free, unreadBytes: 0, warnings: [] });
    expect(heap.cachedBytes > 0).toBe(!line.includes('tcache_count=0'));
    expect(heap.arenas[0].ranges.length > 1).toBe(/sbrk|walled/.test(line));
  });

  it.each(lines)("is within a percent of them without libc's variables: %s", async (line) => {
    const { dump, facts } = await run(line);
    const heap = walk(withoutLibcData(dump));
    expect([heap.warnings, heap.arenas[0].address]).toEqual([[], undefined]);
    expect(heap.usedBytes / facts.used).toBeCloseTo(1, 2);
    expect(Math.abs(heap.freeBytes / facts.free - 1)).toBeLessThan(0.01);
  });

  it('has each mapped chunk, aligned or not, and none of the look-alikes', async () => {
    const { dump, facts } = await run();
    for (const { mappedChunks } of [walk(dump), walk(withoutLibcData(dump))]) {
      const found = mappedChunks.map(({ block, blockSize }) => [block, blockSize]);
      expect(found).toEqual(facts.mapped.toSorted(([a], [b]) => a - b));
    }
  });

  it('gives each thread an arena, whose heaps are all used or free', async () => {
    const { arenas } = walk((await run()).dump);
    expect(arenas.map(({ ranges }) => ranges.length).sort()).toEqual([1, 1, 1, 1, 2]);
    for (const { ranges, usedBytes, freeBytes } of arenas) expect(usedBytes + freeBytes).toBe(totalLength(ranges));
  });

  it.each([0, 1, 17, 0x4141_4141_4141_4141n, 2n ** 64n - 15n, MARKED_CHUNK + 3])(
    'stops at a chunk whose size is %s, and still reads the other heaps',
    async (size) => {
      const { dump, facts } = await run();
      const chunk = facts.marked[2] - 16;
      const damaged = withWords(dump, [[chunk + 8, size]]);
      // Without libc's variables, the main arena is known by the thread cache with which it begins.
      for (const heap of [walk(damaged), walk(withoutLibcData(damaged))]) {
        expect(heap.isPartial).toBe(true);
        expect(heap.warnings).toEqual([expect.stringContaining(`chunk at 0x${chunk.toString(16)} is damaged`)]);
        expect(heap.usedBytes + heap.freeBytes + heap.unreadBytes).toBe(facts.used + facts.free);
        expect(heap.arenas.map(({ unreadBytes }) => unreadBytes > 0)).toEqual([true, false, false, false, false]);
      }
    },
  );

  it('does not take a damaged chunk for the top chunk because it ends at a page', async () => {
    const { dump, facts } = await run();
    const chunk = facts.marked[1] - 16;
    const heap = walk(withoutLibcData(withWords(dump, [[chunk + 8, 4096 - (chunk % 4096) + 1]])));
    expect(heap.warnings).toEqual([expect.stringContaining('is damaged')]);
  });

  it('says so when a fast bin is a cycle, or a bin leads astray', async () => {
    const { dump } = await run();
    const { address } = walk(dump).arenas[1];
    const wordAt = (at: number) => {
      const word = new BigUint64Array(1);
      dump.memory.read(at, new Uint8Array(word.buffer));
      return word[0];
    };
    const [fastChunk, unsortedBin] = [wordAt(address + 16), address + 112];
    const link = fastChunk + 16n;
    const damages: [number, bigint][] = [
      [Number(link), fastChunk ^ (link >> 12n)],
      [unsortedBin, wordAt(unsortedBin) + 16n],
    ];
    for (const damage of damages)
      expect(walk(withWords(dump, [damage])).warnings).toEqual([expect.stringMatching(/list of free chunks.*damaged/)]);
  });

  it('takes no harm from a thread that was splitting the top chunk', async () => {
    const { dump, facts } = await run();
    const { address, ranges } = walk(dump).arenas.find((it) => !it.isMain && it.ranges.length === 1);
    const top = ranges[0].end - ranges[0].topBytes;
    const [locked, unwritten] = [[address, 0x2_0000_0001] as [number, number], [top + 8, 0] as [number, number]];
    expect(walk(withWords(dump, [locked, unwritten]))).toMatchObject({ freeBytes: facts.free, warnings: [] });
    expect(walk(withWords(dump, [unwritten])).isPartial).toBe(true);
  });

  it('takes no harm from a thread that had just lowered brk', async () => {
    const { dump } = await run();
    const sound = walk(withoutLibcData(dump));
    const [{ end, topBytes }] = sound.arenas[0].ranges;
    const heap = walk(withoutLibcData(withWords(dump, [[end - topBytes + 8, topBytes + 0x2_0001]])));
    expect(heap).toMatchObject({ freeBytes: sound.freeBytes, warnings: [] });
  });

  it('says so when a mapped chunk that malloc has counted is not found', async () => {
    const { dump, facts } = await run();
    const heap = walk(withWords(dump, [[facts.mapped[1][0] - 8, 0x4141]]));
    expect(heap.warnings).toEqual([expect.stringContaining('malloc has counted 5 mapped chunks')]);
    expect([heap.mappedChunks.length, heap.unreadBytes]).toEqual([4, facts.mapped[1][1] + 16]);
  });

  it("ends with sound figures whatever an arena's header holds", async () => {
    const { dump } = await run();
    const arenas = walk(dump).arenas.map(({ address }) => address);
    const offsets = [-48, -32, 0, 16, 24, 96, 112, 2128, 2160, 2176, 2184];
    const place = fc.tuple(fc.constantFrom(...arenas), fc.constantFrom(...offsets)).map(([a, b]) => a + b);
    const value = fc.constantFrom<number | bigint>(0, 1, 4096, 2 ** 26, 2 ** 40, 2n ** 64n - 1n, ...arenas);
    fc.assert(
      fc.property(fc.array(fc.tuple(place, value), { minLength: 1, maxLength: 4 }), (words) => {
        const { usedBytes, freeBytes, unreadBytes } = walk(withWords(dump, words));
        for (const bytes of [usedBytes, freeBytes, unreadBytes])
          expect(Number.isInteger(bytes) && bytes >= 0).toBe(true);
        expect(usedBytes + freeBytes).toBeLessThanOrEqual(totalLength(dump.ranges));
      }),
      { seed: 1, numRuns: 25 },
    );
  });

  it('is not read when another allocator was preloaded, and is read with a warning when one was only loaded', async () => {
    const library = { path: '/usr/lib/libjemalloc.so.2', base: 0x1000, size: 0, mappings: [] };
    const withLibrary = ({ dump }: { dump: Dump }) => walk({ ...dump, modules: [...dump.modules, library] });
    expect(withLibrary(await run(`LD_PRELOAD=/absent/libjemalloc.so.2 heaps`))).toMatchObject({
      isRead: false,
      allocator: 'jemalloc',
    });
    expect(withLibrary(await run())).toMatchObject({
      isRead: true,
      isPartial: false,
      warnings: [expect.stringContaining('also loaded jemalloc')],
    });
  });
});
