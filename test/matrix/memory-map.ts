// The map of the whole process.
import { describe, expect, it } from 'vitest';
import { totalLength } from '../../src/common/extents.js';
import { codeHeapRanges, loaderHeapRanges } from '../../src/native-memory/map/loader-ranges.js';
import { placeOf } from '../../src/native-memory/map/lookup.js';
import { memoryMapOf } from '../../src/native-memory/map/memory-map.js';
import { zeroBytesIn } from '../../src/native-memory/map/pages.js';
import { overlapping } from '../../src/native-memory/map/ranges.js';
import { memoryKindsOf, totalUse } from '../../src/native-memory/map/usage.js';
import type { MatrixEntry } from './harness.js';

export function memoryMap(entry: MatrixEntry): void {
  const dump = () => entry.dump('objects');
  const hasGlibc = entry.platform === 'linux-x64' || entry.platform === 'linux-arm64';

  describe('memory map', () => {
    if (!entry.hasHeap) {
      it('says that most memory is missing', async () => {
        const { status, stderr } = await dump().run('maddress -summary');
        expect([status, stderr]).toEqual([4, expect.stringContaining("only a small part of the process's memory")]);
      });
      return;
    }

    it('counts each byte of the dump once, and leaves little unknown', async () => {
      const clr = await dump().clr();
      const { ranges, gaps, unreadAllocator } = memoryMapOf(clr);
      expect([gaps, unreadAllocator === undefined]).toEqual([[], hasGlibc]);
      expect(ranges.filter(({ start }, index) => start < ranges[index - 1]?.end)).toEqual([]);
      const views = ranges.filter(({ viewOf }) => viewOf).flatMap((view) => [...overlapping(clr.dump.ranges, view)]);
      const kinds = memoryKindsOf(clr);
      const total = totalUse(clr, kinds);
      expect(total.bytes + totalLength(views)).toBe(totalLength(clr.dump.ranges));
      const unknown = kinds.find(({ kind }) => kind === 'unknown')!;
      expect(unknown.nonZeroBytes / total.nonZeroBytes).toBeLessThan(hasGlibc ? 0.05 : 0.15);
    });

    it("tags the threads' stacks, the types and the objects", async () => {
      const clr = await dump().clr();
      for (const { osId, stackPointer } of clr.dump.threads)
        expect(placeOf(clr, stackPointer)?.range).toMatchObject({
          kind: 'stacks',
          detail: `thread 0x${osId.toString(16)}`,
        });
      expect(placeOf(clr, clr.access.types.wellKnown().string)?.kind).toBe('loader-heaps');
      for (const { address, type } of Object.values<any>(dump().facts?.objects ?? {}))
        expect(placeOf(clr, Number(address)), type).toMatchObject({
          kind: 'gc-objects',
          block: { address: Number(address) },
        });
    });

    if (entry.kind === 'kernel' || entry.kind === 'gcore') {
      it('finds by their content the second views of code that the core lists', async () => {
        const { dump: listed, reporter } = await dump().clr();
        const isView = ({ viewOf }: { viewOf?: number }) => viewOf !== undefined;
        const [byOffset, byContent] = [listed, { ...listed, sharedMappings: [] }].map((each) =>
          memoryMapOf({ dump: each, reporter }).ranges.filter(isView),
        );
        expect(byContent).not.toEqual([]);
        for (const view of byContent) expect(totalLength(overlapping(byOffset, view))).toBe(totalLength([view]));
        expect(totalLength(byContent)).toBe(
          totalLength(byOffset) - byOffset.reduce((sum, view) => sum + zeroBytesIn(listed, view), 0),
        );
      });
    }

    if (entry.engine === 'dac' || (entry.source === 'fresh' && !entry.hasDac)) {
      it('tags every block that dotnet-dump lists for the loader and the JIT', async () => {
        const clr = await dump().clr();
        const lines = dump().answer('eeheap -loader').split('\n');
        const blocks = lines.flatMap((line) =>
          Array.from(
            line.matchAll(/([0-9a-f]{12})\([0-9a-f]+:/g),
            ([, start]) => [line.split(':')[0], parseInt(start, 16)] as const,
          ),
        );
        expect(blocks.length).toBeGreaterThan(10);
        for (const [heap, start] of blocks)
          expect(
            placeOf(clr, start)?.range.detail.replace('Indcell', 'IndirectionCell').replace('StaticsHeap', 'Unknown'),
          ).toBe(heap);
      });
    }

    if (!entry.hasDac || entry.engine === 'dac' || entry.shows === 'kind') return;

    it("has the DAC's loader heaps, code heaps and GC bookkeeping", async () => {
      const [ours, theirs] = [await dump().clr(), await dump().dac()];
      expect(theirs.access.gc.reservations().bookkeeping).not.toEqual([]);
      expect(ours.access.gc.reservations()).toEqual(theirs.access.gc.reservations());
      for (const { start, end, kind } of [...loaderHeapRanges(theirs), ...codeHeapRanges(theirs)])
        for (const address of [start, end - 1]) expect(placeOf(ours, address)?.kind).toBe(kind);
    });
  });
}
