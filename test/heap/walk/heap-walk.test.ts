import { describe, expect, it } from 'vitest';
import { parseAddresses } from '../../support/dotnet-dump-tables.js';
import { committedFixture } from '../../support/fixtures.js';
import { patchedDump } from '../../support/patched-dump.js';
import { runSos } from '../../support/run-sos.js';

const { path, facts, answer } = committedFixture('objects');
const all = parseAddresses(answer('dumpheap -short'));

describe('the heap walk', () => {
  it.each([
    ['method table', facts.objects.everything.address, 0, 0x1234_5678, 'no valid method table'],
    ['method table', facts.objects.everything.address, 0, 0, 'no valid method table'],
    ['length', facts.objects.intArray.address, 8, 0x7fff_ffff, 'an impossible size'],
  ])('loses only the object whose %s is overwritten, and names it', async (_, address, offset, garbage, fault) => {
    const damaged = await patchedDump(path, [[Number(address) + offset, garbage]]);
    const { status, stdout, stderr } = await runSos([damaged, 'dumpheap -short']);
    expect(parseAddresses(stdout)).toEqual(all.filter((object) => object !== Number(address)));
    expect(stderr).toContain(`the object at ${address} has ${fault}`);
    expect(status).toBe(4);
  });

  it('ignores the mark that a collection leaves on an object', async () => {
    const { address, methodTable } = facts.objects.everything;
    const marked = await patchedDump(path, [[Number(address), Number(methodTable) + 1]]);
    const { status, stdout } = await runSos([marked, 'dumpheap -short']);
    expect([status, parseAddresses(stdout)]).toEqual([0, all]);
  });
});
