import { describe, expect, it } from 'vitest';
import { hasCommittedRuntime } from '../../support/dac.js';
import { parseAddresses } from '../../support/dotnet-dump-tables.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { wordLines } from '../../support/lines.js';
import { patchedDump } from '../../support/patched-dump.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const { path, facts, answer } = committedFixture('roots');
const { holder, field, cycle } = facts.objects;

async function errorsIn(damaged: string, command: string) {
  const { status, stdout, stderr } = await runSos([damaged, '--json', command]);
  expect([status, stderr]).toEqual([4, expect.stringContaining('the heap is corrupt')]);
  return JSON.parse(stdout).errors;
}

describe('verifyheap, verifyobj and listnearobj', () => {
  it.each(['verifyheap', `verifyobj ${holder.address}`, `listnearobj ${holder.address}`])(
    'print what dotnet-dump prints for %s',
    async (command) => {
      expect(wordLines(await sosText(path, command))).toEqual(wordLines(answer(command)));
    },
  );

  it.skipIf(!hasDotnet)('find no fault in a large program', async () => {
    expect(await sosJson(freshFixture('outside').path, 'verifyheap')).toMatchObject({ errors: [], isComplete: true });
  });

  it.skipIf(!hasDotnet)('take nothing that a mini dump lacks for corruption', async () => {
    const { status, stdout, stderr } = await runSos([freshFixture('objects-mini').path, 'verifyheap']);
    expect(stdout).not.toMatch(/Failure|No heap corruption/);
    expect([status, stderr]).toEqual([4, expect.stringContaining('no whole heap')]);
  });

  it.each([
    ['into the middle of an object', async () => Number(field.address) + 8, 'InvalidObjectReference'],
    ['outside the heap', async () => 0x1000, 'InvalidObjectReference'],
    [
      'to a free block',
      async () => parseAddresses(await sosText(path, 'dumpheap -type Free -short'))[0],
      'FreeObjectReference',
    ],
  ])('name a reference %s', async (_, target, failure) => {
    const damaged = await patchedDump(path, [[Number(holder.address) + 8, await target()]]);
    const expected = [
      expect.objectContaining({ object: holder.address, failure, reason: expect.stringContaining('at offset 8') }),
    ];
    expect(await errorsIn(damaged, 'verifyheap')).toEqual(expected);
    expect(await errorsIn(damaged, `verifyobj ${holder.address}`)).toEqual(expected);
  });

  it('name an overwritten method table, the object that refers to it, and its neighbours', async () => {
    const damaged = await patchedDump(path, [[Number(field.address), 0xdead_beef0]]);
    const errors = await errorsIn(damaged, 'verifyheap');
    expect(errors.map(({ object, failure }) => [object, failure]).sort()).toEqual(
      [
        [field.address, 'InvalidMethodTable'],
        [holder.address, 'InvalidObjectReference'],
      ].sort(),
    );
    expect((await runSos([damaged, `lno ${field.address}`])).stdout).toContain('Heap local consistency not confirmed.');
  });

  it('name a header that points at the sync block of another object', async () => {
    const damaged = await patchedDump(path, [[Number(cycle.address) - 4, Uint8Array.of(1, 0, 0, 8)]]);
    expect(await errorsIn(damaged, 'verifyheap')).toEqual([
      expect.objectContaining({ object: cycle.address, failure: 'SyncBlockMismatch' }),
    ]);
  });
});

describe('gcheapstat', () => {
  it('gives the figures of dotnet-dump, which leaves the frozen heap out', async () => {
    const figures = (text: string) => wordLines(text).map((line) => line.split(' ').slice(0, 6));
    expect(figures(await sosText(path, 'gcheapstat'))).toEqual(figures(answer('gcheapstat')));
  });

  it.skipIf(!hasCommittedRuntime)('counts as unrooted the dead objects that are no free blocks', async () => {
    const { generations } = await sosJson(path, 'gcheapstat -iu');
    const dead = (await sosJson(path, 'dumpheap -dead -stat')).statistics.filter(({ type }) => type !== 'Free');
    const sum = (rows: any[], key: string) => rows.reduce((total, row) => total + row[key], 0);
    expect(sum(generations, 'unrootedSize')).toBe(sum(dead, 'totalSize'));
  });
});

describe('dupstrings', () => {
  it.skipIf(!hasCommittedRuntime)('finds the copies that the program made', async () => {
    const { parts, addresses } = facts.duplicates;
    const text = parts.join('');
    const { strings } = await sosJson(path, 'dupstrings -live');
    expect(strings).toContainEqual(
      expect.objectContaining({
        text,
        count: addresses.length,
        wastedSize: (addresses.length - 1) * (22 + 2 * text.length),
      }),
    );
  });
});
