import { describe, expect, it, onTestFinished } from 'vitest';
import { openDacEngine } from '../../../../src/dac/microsoft/dac-engine.js';
import { hasDotnet } from '../../../support/dotnet.js';
import { freshFixture } from '../../../support/fixtures.js';
import { openProcess } from '../../../support/open-process.js';
import { patchedDump } from '../../../support/patched-dump.js';
import { expectSameStackRoots, expectSameTables, sortedHandles } from '../../../support/root-agreement.js';
import { sosText } from '../../../support/run-sos.js';

/** The builtin engine, and the DAC with nothing added to its answers. */
async function openBoth(path: string) {
  const { session, clr } = await openProcess(path, 'builtin');
  const dac = openDacEngine(clr.target, { binaryDirectories: [] });
  onTestFinished(() => {
    dac.close();
    return session.close();
  });
  return { clr, ours: clr.access, dac };
}

describe.skipIf(!hasDotnet)('the builtin engine against the DAC', () => {
  it.each(['roots', 'roots-server', 'roots-datas', 'stacks', 'stacks-crash', 'stacks-suspended', 'outside'])(
    'finds the same roots on every stack of %s',
    async (name) => {
      const { clr, dac } = await openBoth(freshFixture(name).path);
      expectSameStackRoots(clr, dac);
    },
  );

  it.each(['roots', 'roots-server', 'outside'])(
    'reads the same handles, queues and loader heaps in %s',
    async (name) => {
      const { ours, dac } = await openBoth(freshFixture(name).path);
      expectSameTables(ours, dac);
      const owners = ours.roots.staticOwners();
      expect(owners).toEqual(expect.arrayContaining(dac.roots.staticOwners().filter(({ gcBase }) => gcBase !== 0)));
      for (const { methodTable } of owners) {
        expect(ours.roots.loaderAllocatorHandle(methodTable)).toBe(dac.roots.loaderAllocatorHandle(methodTable));
      }
    },
  );

  it('reads the same record of an allocation that failed', async () => {
    const { ours, dac } = await openBoth(freshFixture('roots-oom').path);
    expect(ours.roots.outOfMemory()).toEqual(dac.roots.outOfMemory());
    expect(ours.roots.outOfMemory()[0].reason).not.toBe(0);
  });
});

describe.skipIf(!hasDotnet).each(['builtin', 'dac'])('the %s engine', (engine: any) => {
  it('finds the handles of a heap that is no longer in use', async () => {
    const { path } = freshFixture('roots-server');
    const { ours, dac } = await openBoth(path);
    const heapCount = (ours.gc as any).variable('NumHeaps');
    const shrunk = await openProcess(await patchedDump(path, [[heapCount, Uint8Array.of(1)]]), engine);
    onTestFinished(() => shrunk.session.close());
    expect(sortedHandles(shrunk.clr.access)).toEqual(sortedHandles(dac));
  });

  it('agrees with a real collection about a stack on which the DAC crashes', async () => {
    const { path, facts } = freshFixture('roots-datas');
    const dead = (await sosText(path, 'dumpheap -dead -short', '--engine', engine)).split('\n');
    const names = ['thrownFilterParent', 'callerUnderFilter', 'throwerUnderFilter'];
    const addresses = names.map((name) => facts.objects[name].address);
    expect(addresses.map((address) => facts.freed.includes(address))).toEqual([false, false, true]);
    expect(addresses.map((address) => dead.includes(address.slice(2)))).toEqual([false, false, true]);
  });
});
