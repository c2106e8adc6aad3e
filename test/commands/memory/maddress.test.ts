import { describe, expect, it } from 'vitest';
import { openDump } from '../../../src/index.js';
import { parseStatRows, parseTotal } from '../../support/dotnet-dump-tables.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { foreignDump } from '../../support/foreign.js';
import { patchedDump } from '../../support/patched-dump.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';
import { hasShared, sharedPath } from '../../support/shared.js';

const { path, facts, answer } = committedFixture('objects');
const useOf = ({ kinds }: any, wanted: string) => kinds.find(({ kind }) => kind === wanted);
const jsonOf = async (dump: string, command: string) => JSON.parse((await runSos([dump, '--json', command])).stdout);

describe('maddress -summary', () => {
  it("has dotnet-dump's free space, and its objects with their padding", async () => {
    const summary = await sosJson(path, 'maddress -summary');
    const free = parseStatRows(answer('dumpheap -stat')).find(({ name }) => name === 'Free')!;
    const total = parseTotal(answer('dumpheap -stat'));
    expect(useOf(summary, 'gc-free').bytes).toBe(free.totalSize);
    const padding = useOf(summary, 'gc-objects').bytes - (total.totalSize - free.totalSize);
    expect(padding).toBeGreaterThanOrEqual(0);
    expect(padding).toBeLessThan(8 * total.count);
  });

  it('has for each kind the total of its list', async () => {
    const { kinds } = await sosJson(path, 'maddress -summary');
    expect(kinds).toHaveLength(12);
    for (const { kind, ...use } of kinds)
      expect((await sosJson(path, `maddress -list ${kind}`)).total, kind).toEqual(use);
  });

  it.skipIf(!hasDotnet)('comes close to the resident memory that the kernel counted', async () => {
    const { path, facts } = freshFixture('fragments-pinned');
    const { ownBytes } = await sosJson(path, 'maddress -summary');
    expect(ownBytes / facts.residentBytes).toBeGreaterThan(0.9);
    expect(ownBytes / facts.residentBytes).toBeLessThan(1.02);
  });

  it.each([
    ['shop-10.0-linux-musl-x64-heap.core', 'musl'],
    ['shop-10.0-win-x64-heap.dmp', 'Windows'],
  ])('gives the native heap of %s as unknown, and says why', async (file, allocator) => {
    const summary = await jsonOf(foreignDump(file).path, 'maddress -summary');
    expect(summary.warnings).toContainEqual(expect.stringMatching(`not read.*${allocator}.*counts as unknown`));
    expect(useOf(summary, 'malloc-used').bytes).toBe(0);
    expect(useOf(summary, 'unknown').nonZeroBytes).toBeGreaterThan(2 ** 19);
  });

  it('has what Windows committed, of which a heap dump holds the heap and not the images', async () => {
    const summary = await jsonOf(foreignDump('shop-10.0-win-x64-heap.dmp').path, 'maddress -summary');
    const [unused, images] = [useOf(summary, 'gc-unused'), useOf(summary, 'images')];
    expect(unused.committedBytes).toBe(unused.bytes);
    expect(unused.reservedBytes).toBeGreaterThan(2 ** 30);
    expect(images.committedBytes).toBeGreaterThan(2 * images.bytes);
  });

  it.skipIf(!hasShared)('maps a process without .NET', async () => {
    const summary = await jsonOf(sharedPath('dumps/public/pyelftools/core_linux64.elf'), 'maddress -summary');
    expect(useOf(summary, 'stacks').bytes).toBeGreaterThan(0);
    expect(useOf(summary, 'images').bytes).toBeGreaterThan(0);
    expect(useOf(summary, 'gc-objects').reservedBytes).toBe(0);
  });

  it('still counts a damaged heap as objects, with status 4', async () => {
    const damaged = await patchedDump(path, [[Number(facts.groups.gen2.addresses[0]), 0]]);
    const [whole, partial] = [await jsonOf(path, 'maddress -summary'), await jsonOf(damaged, 'maddress -summary')];
    expect(partial.isPartial).toBe(true);
    expect(useOf(partial, 'gc-objects').bytes).toBe(useOf(whole, 'gc-objects').bytes);
  });
});

describe('maddress with an address', () => {
  it.skipIf(!hasDotnet)('gives the kind of each place that the program pointed at', async () => {
    const { path, facts } = freshFixture('fragments-pinned');
    for (const [kind, address] of Object.entries(facts.places))
      expect((await sosJson(path, `maddress ${address}`)).kind).toBe(kind);
    const { block } = await sosJson(path, `maddress ${facts.places['malloc-used']}+10`);
    expect(block).toMatchObject({ address: facts.places['malloc-used'], size: 3000 });
  });

  it('names the object, and the free block behind it', async () => {
    const { before, after } = facts.gap;
    expect(await sosText(path, `maddress ${before.address}+8`)).toContain(`Object:      ${before.address.slice(2)}`);
    expect((await sosJson(path, `maddress ${after.address}-1000`)).kind).toBe('gc-free');
  });

  it('fails where there is no memory', async () => {
    expect(await runSos([path, 'maddress 10'])).toMatchObject({ status: 1, stderr: expect.stringContaining('0x10') });
  });
});

it.each(['maddress -list heap', 'maddress -summary -list stacks'])('refuses %s', async (command) => {
  expect(await runSos([path, command])).toMatchObject({ status: 2, stdout: '' });
});

it('gives the library the same map', async () => {
  const dump = await openDump(path);
  const map = await dump.memoryMap();
  expect(map.kinds()).toEqual((await sosJson(path, 'maddress -summary')).kinds);
  expect(map.ranges('stacks').filter(({ detail }) => detail.startsWith('thread'))).toHaveLength(dump.threads.length);
  expect([map.kindAt(facts.types.string.methodTable), map.kindAt(16)]).toEqual(['loader-heaps', undefined]);
  expect(() => map.ranges('heap' as any)).toThrow('kind');
  await dump.close();
  expect(() => map.kinds()).toThrow('closed');
});
