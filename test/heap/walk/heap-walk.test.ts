import { describe, expect, it } from 'vitest';
import { parseAddresses, parseObjectRows } from '../../support/dotnet-dump-tables.js';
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

  describe("with another type's method table in an object", () => {
    const rows = parseObjectRows(answer('dumpheap'));
    const { everything, plainObject } = facts.objects;
    const claimedEnd = (address: number) =>
      address + rows.find((row) => row.address === Number(everything.address))!.size;
    const smallOnes = facts.groups.gen0.addresses.map(Number);
    const verified = async (damaged: string) =>
      JSON.parse((await runSos([damaged, '--json', 'verifyheap'])).stdout).errors;

    it('finds the objects that a larger type would cover', async () => {
      const victim = smallOnes.find((address: number) => !all.includes(claimedEnd(address)));
      const damaged = await patchedDump(path, [[victim, Number(everything.methodTable)]]);
      const { status, stdout, stderr } = await runSos([damaged, 'dumpheap -short']);
      expect(parseAddresses(stdout)).toEqual(all.filter((object) => object !== victim));
      expect([status, stderr]).toEqual([4, expect.stringContaining(`the object at 0x${victim.toString(16)}`)]);
      expect(await verified(damaged)).toContainEqual(
        expect.objectContaining({ object: `0x${victim.toString(16)}`, failure: 'ObjectTooLarge' }),
      );
    });

    it('goes on after the rest of an object that got a smaller type', async () => {
      const damaged = await patchedDump(path, [[Number(everything.address), Number(plainObject.methodTable)]]);
      const { status, stdout } = await runSos([damaged, 'dumpheap -short']);
      expect([status, parseAddresses(stdout)]).toEqual([4, all]);
      expect(JSON.stringify(await verified(damaged))).toContain(everything.address.slice(2));
    });

    it('has verifyheap name an object whose wrong size ends just where a later one starts', async () => {
      const [victim, , third] = smallOnes;
      const bytes = facts.objects.byteArray.methodTable;
      const damaged = await patchedDump(path, [
        [victim, Number(bytes)],
        [victim + 8, third - victim - 24],
      ]);
      expect(await verified(damaged)).toContainEqual(
        expect.objectContaining({ object: `0x${victim.toString(16)}`, failure: 'ObjectTooLarge' }),
      );
    });
  });

  it('ignores the mark that a collection leaves on an object', async () => {
    const { address, methodTable } = facts.objects.everything;
    const marked = await patchedDump(path, [[Number(address), Number(methodTable) + 1]]);
    const { status, stdout } = await runSos([marked, 'dumpheap -short']);
    expect([status, parseAddresses(stdout)]).toEqual([0, all]);
  });
});
