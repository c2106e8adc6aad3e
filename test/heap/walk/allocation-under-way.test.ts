import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { patchedDump } from '../../support/patched-dump.js';
import { withRegisters } from '../../support/patched-registers.js';
import { runSos, sosJson } from '../../support/run-sos.js';

const LARGE_ARRAY_SIZE = 100_024;

/** The faults in the walk itself. Objects that refer to one which a test has wiped out do not count. */
async function walkFaults(path: string) {
  const { errors } = JSON.parse((await runSos([path, 'verifyheap', '--json'])).stdout);
  return errors.filter(({ failure }) => failure !== 'InvalidObjectReference').map(({ failure }) => failure);
}

/** A copy of the dump in which the thread's newest object is all zeros, as it is before its method table is written. */
async function withoutNewestObject(path: string, osId: number) {
  const { threads } = await sosJson(path, 'clrthreads');
  const end = Number(threads.find((thread) => thread.osId === osId).allocationPointer);
  const { objects } = await sosJson(path, 'dumpheap');
  const start = Math.max(...objects.map(({ address }) => Number(address)).filter((address) => address < end));
  return patchedDump(path, [[start, new Uint8Array(end - start)]]);
}

describe.skipIf(!hasDotnet)('an object without a method table', () => {
  it('is no damage just before the allocation pointer of a running thread', async () => {
    const { path, facts } = freshFixture('busy');
    expect(await walkFaults(await withoutNewestObject(path, facts.threads.paused.osId))).toEqual([]);
  });

  it('is damage before that of a waiting thread', async () => {
    const { path, facts } = freshFixture('busy');
    expect(await walkFaults(await withoutNewestObject(path, facts.runtime.processId))).toEqual(['InvalidMethodTable']);
  });

  it('is no damage in the large object heap only while a running thread has its address', async () => {
    const { path, facts } = freshFixture('busy');
    const array = Number(facts.deadLargeArray);
    const wiped = await patchedDump(path, [[array, new Uint8Array(16)]]);
    expect(await walkFaults(wiped)).toEqual(['InvalidMethodTable']);
    const held = await withRegisters(wiped, { r8: array, r9: LARGE_ARRAY_SIZE }, facts.threads.paused.osId);
    expect(await walkFaults(held)).toEqual([]);
  });
});
