import { describe, expect, it } from 'vitest';
import { committedDac, hasCommittedRuntime } from '../../support/dac.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { wordLines } from '../../support/lines.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const { path, facts, answer } = committedFixture('roots');

describe('gchandles', () => {
  // dotnet-dump cuts long labels short, and does not know the count of a ComWrappers handle.
  const comparable = (text: string) =>
    wordLines(text)
      .map((line) => line.replace(/(WeakInterio)\w*/, '$1').replace('Pointer Handles:', 'Pointer'))
      .map((line) => line.replace(/(RefCounted \w+ \d+) \d+/, '$1'))
      .sort();

  it.each(['gchandles', 'gchandles -stat', 'gchandles -type Dependent', 'gchandles -type RefCounted'])(
    'prints the lines of dotnet-dump for %s',
    async (command) => expect(comparable(await sosText(path, command))).toEqual(comparable(answer(command))),
  );

  it('heads the totals with the domain', async () => {
    const theirs = answer('gchandles -stat -perdomain');
    const afterSystemDomain = theirs.slice(theirs.lastIndexOf('-'.repeat(78)));
    expect(comparable(await sosText(path, 'gchandles -stat -perdomain'))).toEqual(comparable(afterSystemDomain));
  });

  it('gives the count of a ComWrappers handle', async () => {
    const { handles } = await sosJson(path, 'gchandles -type refcounted');
    expect(handles.map(({ refCount, isStrong }) => [refCount, isStrong]).sort()).toEqual([
      [0, false],
      [facts.handles.comReferences, true],
    ]);
  });

  it('refuses an unknown kind', async () => {
    expect(await runSos([path, 'gchandles -type Sturdy'])).toMatchObject({ status: 2, stdout: '' });
  });
});

describe('finalizequeue', () => {
  const { registered, deadSyncBlocks } = facts.finalization;
  const fromList = (text: string) => wordLines(text.slice(text.indexOf('Ready for finalization'))).sort();

  it.each(['finalizequeue', 'finalizequeue -stat', `finalizequeue -mt ${registered[0].methodTable}`])(
    'lists what dotnet-dump lists for %s',
    async (command) => expect(fromList(await sosText(path, command))).toEqual(fromList(answer(command))),
  );

  it('prints only addresses with -short', async () => {
    expect(wordLines(await sosText(path, 'fq -short'))).toEqual(wordLines(answer('finalizequeue -short')));
  });

  it.skipIf(!hasCommittedRuntime)(
    'lists with -allReady what dotnet-dump lists, but for the roots that it gets wrong',
    async () => {
      const { objects } = await sosJson(path, 'finalizequeue');
      const typeAt = (address: string) =>
        objects.find((object) => object.address === `0x${address}`).type.replace(/.*[.+]/, '');
      const [ours, theirs] = [await sosText(path, 'fq -allReady -short'), answer('finalizequeue -allReady -short')].map(
        wordLines,
      );
      expect(ours).toContain(facts.finalization.unrooted.address.slice(2));
      expect(ours).toContain(facts.objects.finalizerQueue.address.slice(2));
      // It takes the weak handle of an unloaded context's statics for a root, and misses a COM wrapper and running code.
      expect(ours.filter((address) => !theirs.includes(address)).map(typeAt)).toEqual(['LoaderAllocatorScout']);
      expect(theirs.filter((address) => !ours.includes(address)).map(typeAt)).toEqual([
        'ManagedObjectWrapperReleaser',
        'DynamicResolver',
      ]);
    },
  );

  it('counts each object in the generation that the program saw', async () => {
    const { heaps, objects } = await sosJson(path, 'finalizequeue');
    const generationAt = heaps[0].generations
      .flatMap(({ count }, generation) => Array(count).fill(generation))
      .reverse();
    const listed = registered.map(
      ({ address }) => generationAt[objects.findIndex((object) => object.address === address)],
    );
    expect(listed).toEqual(registered.map(({ generation }) => generation));
    expect(new Set(listed).size).toBe(3);
  });

  it('lists the sync blocks that the blocked finalizer thread has not freed', async () => {
    expect((await sosJson(path, 'finalizequeue -stat -detail')).syncBlocks).toHaveLength(deadSyncBlocks);
  });
});

describe('analyzeoom', () => {
  it('says when no allocation failed', async () => {
    expect(wordLines(await sosText(path, 'analyzeoom'))).toEqual(wordLines(answer('analyzeoom')));
  });

  it.skipIf(!hasDotnet)('gives the reason and the size of an allocation beyond the heap limit', async () => {
    const oom = freshFixture('roots-oom');
    expect(await sosText(oom.path, 'analyzeoom')).toContain(oom.answer('analyzeoom').trim());
    const [{ allocationSize, gcIndex }] = (await sosJson(oom.path, 'analyzeoom')).failures;
    expect(allocationSize).toBeCloseTo(oom.facts.requestedBytes, -3);
    expect(gcIndex).toBe(oom.facts.collections);
  });
});

describe('eeheap', () => {
  it('prints the loader heaps of dotnet-dump, and then those of collectible assemblies', async () => {
    const comparable = (text: string) =>
      wordLines(text.replace('Unknown:', 'StaticsHeap:'))
        .filter((line) => !line.startsWith('LoaderAllocator:'))
        .sort();
    const [shared, ...collectible] = (await sosText(path, 'eeheap -loader')).split('Collectible:');
    expect(comparable(shared)).toEqual(comparable(answer('eeheap -loader')));
    expect(collectible.map((part) => wordLines(part)[0])).toEqual(['Roots', 'Roots', 'Roots']);
  });

  it("gives dotnet-dump's total, plus the collectible heaps that it leaves out", async () => {
    const { committedSize, loader } = await sosJson(path, 'eeheap');
    const theirs = Number(/consumed by CLR: (0x\w+)/.exec(answer('eeheap'))![1]);
    expect(committedSize).toBe(loader.collectible.reduce((sum, allocator) => sum + allocator.committedSize, theirs));
  });
});

it.skipIf(!committedDac)('prints the same tables on both engines', async () => {
  const commands = 'gchandles !finalizequeue -detail !analyzeoom !eeheap';
  expect(await sosText(path, commands, '--engine', 'dac')).toBe(await sosText(path, commands, '--engine', 'builtin'));
});
