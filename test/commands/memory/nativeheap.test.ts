import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { patchedDump } from '../../support/patched-dump.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

describe.skipIf(!hasDotnet)('nativeheap on a program that reports its mallinfo2', () => {
  const leak = () => freshFixture('native-leak');
  const blocksOf = (size: number, flags = '') => sosJson(leak().path, `nativeheap -size ${size} ${flags}`);

  it.each(['native-leak', 'native-freed'])('is within 2 percent on %s', async (name) => {
    const { path, facts } = freshFixture(name);
    const { uordblks, fordblks, hblks, hblkhd } = facts.mallinfo;
    const heap = await sosJson(path, 'nativeheap');
    expect(Math.abs(heap.usedBytes / (uordblks + hblkhd) - 1)).toBeLessThan(0.02);
    expect(Math.abs(heap.freeBytes / fordblks - 1)).toBeLessThan(0.02);
    expect(heap).toMatchObject({ mappedCount: hblks, mappedBytes: hblkhd, unreadBytes: 0 });
    expect(heap.arenas.length).toBeGreaterThan(4);
  });

  it('lists the sizes with the most bytes first', async () => {
    const { frames, aligned } = leak().facts;
    const { sizes } = await sosJson(leak().path, 'nativeheap');
    // The runtime has a block of the frames' size too.
    expect(sizes[0]).toEqual({ size: frames.first.size, count: expect.closeTo(frames.count, -1) });
    for (const { size } of aligned) expect(sizes).toContainEqual({ size, count: 1 });
    const totals = sizes.map(({ size, count }) => size * count);
    expect(totals).toEqual(totals.toSorted((a, b) => b - a));
  });

  it('finds blocks by the size that was asked for, with their text and the field that points to each', async () => {
    const { frames } = leak().facts;
    const { blocks, unreferencedCount } = await blocksOf(frames.request);
    expect(blocks.filter(({ holder }) => holder?.type === 'Native.Frame')).toHaveLength(frames.count);
    expect(unreferencedCount).toBe(0);
    expect(blocks.find(({ address }) => address === frames.first.address)).toMatchObject({
      size: frames.first.size,
      text: 'hush frame 0',
      vtableModule: null,
      holder: { field: 'Pixels', isAlive: true, isSafeHandle: false },
    });
  });

  it('names a SafeHandle, and an element of an array', async () => {
    const { handle, handleBlock, aligned } = leak().facts;
    expect(await sosText(leak().path, `nativeheap -size ${handleBlock.size}`)).toMatch(
      new RegExp(`^${handleBlock.address.slice(2)} .* ${handle.slice(2)} Native.BufferHandle \\(SafeHandle\\)$`, 'm'),
    );
    expect((await blocksOf(aligned[2].size)).blocks).toMatchObject([
      { address: aligned[2].address, holder: { type: 'System.IntPtr[]', field: '[2]' } },
    ]);
  });

  it('counts the blocks to which nothing points', async () => {
    const { lost } = leak().facts;
    const { blocks, unreferencedCount } = await blocksOf(lost.request, '-unreferenced');
    // The thread that lost them may still have the last few in its frames.
    expect(unreferencedCount).toBeCloseTo(lost.count, -1);
    expect(blocks.filter(({ text, isReferenced }) => text === 'lost' && !isReferenced)).toHaveLength(unreferencedCount);
    const { sizes } = await sosJson(leak().path, 'nativeheap -unreferenced -top 1');
    expect(sizes).toEqual([{ size: lost.request, count: unreferencedCount }]);
  });
});

describe('nativeheap on the committed dumps', () => {
  it.each(['10.0', '8.0'])('walks arm64 on .NET %s cleanly', async (version) => {
    const heap = await sosJson(`dumps/shop-${version}-linux-arm64-heap.core.gz`, 'nativeheap');
    expect(heap).toMatchObject({ unreadBytes: 0, warnings: [] });
    for (const arena of heap.arenas) expect(arena.usedBytes * arena.topBytes).toBeGreaterThan(0);
    expect(heap.arenas.length).toBeGreaterThan(1);
  });

  it.each([
    ['shop-10.0-linux-musl-x64-heap.core.gz', 'musl'],
    ['shop-10.0-win-x64-heap.dmp.gz', 'Windows'],
  ])('says of %s that the allocator is not read', async (file, allocator) => {
    const { status, stdout, stderr } = await runSos([`dumps/${file}`, 'nativeheap']);
    expect([status, stdout]).toEqual([4, '']);
    expect(stderr).toMatch(new RegExp(`allocator is not read.*${allocator}`));
  });

  it("names the library of a block's vtable", async () => {
    const { blocks } = await sosJson(committedFixture('objects').path, 'nativeheap -size 24');
    expect(blocks.map(({ vtableModule }) => vtableModule)).toContainEqual(expect.stringMatching(/libcoreclr\.so$/));
  });

  it('ends with a warning and status 4 at a damaged chunk', async () => {
    const { path } = committedFixture('objects');
    const { address } = (await sosJson(path, 'nativeheap -size 56')).blocks.at(-1);
    const patched = await patchedDump(path, [[Number(address) - 8, Buffer.from('AAAAAAAA')]]);
    const { status, stdout, stderr } = await runSos([patched, 'nativeheap']);
    expect(status).toBe(4);
    expect(stderr).toContain(`the malloc chunk at 0x${(Number(address) - 16).toString(16)} is damaged`);
    expect(stdout).toMatch(/^Not read: /m);
  });
});
