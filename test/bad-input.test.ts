// Real dumps that are cut, or whose structures are damaged.
import { copyFileSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { MissingMemoryError } from '../src/common/errors.js';
import { hashTableValues } from '../src/dac/builtin/types/constructed-types.js';
import { hasDotnet } from './support/dotnet.js';
import { committedFixture, freshFixture } from './support/fixtures.js';
import { foreignDump } from './support/foreign.js';
import { openProcess } from './support/open-process.js';
import { cutCopy, patchedDump, scratchFolder } from './support/patched-dump.js';
import { runSos } from './support/run-sos.js';

const { path, facts, binaries } = committedFixture('objects');
const { everything, intArray } = facts.objects;

describe.each([
  ['an ELF core', () => path],
  ['a minidump', () => foreignDump('shop-10.0-win-x64-heap.dmp').path],
])('%s that is cut', (_, whole) => {
  it('says so with both sizes, lists the threads that are left, and blames nothing else', async () => {
    const cut = join(scratchFolder(), 'cut dümp');
    copyFileSync(whole(), cut);
    const { size } = statSync(cut);
    const threads = (await runSos([cut, 'threads'])).stdout;
    for (const length of [Math.floor(size * 0.99), size >> 1]) {
      truncateSync(cut, length);
      const truncated = `${cut} is truncated: it should have ${size} bytes and has ${length}.`;
      expect(await runSos([cut, 'threads'])).toEqual({
        status: 4,
        stdout: threads,
        stderr: expect.stringContaining(truncated),
      });
      const { status, stderr } = await runSos([cut, 'dumpheap -stat']);
      expect(stderr).toMatch(status === 3 ? /error: .* is truncated/ : truncated);
      expect([3, 4]).toContain(status);
      const triage = await runSos(['triage', cut]);
      expect([triage.status, triage.stdout]).toEqual([4, expect.stringContaining(`${truncated} It has lost`)]);
    }
    for (const length of [20_000, 3000, 40]) {
      truncateSync(cut, length);
      const { status, stderr } = await runSos([cut, 'dumpheap -stat']);
      expect([status, stderr]).toEqual([3, expect.stringMatching(/error: (.* is truncated|what is left of)/)]);
    }
  });
});

it('a minidump that has lost the core types still gives its other objects, and its deadlock', async () => {
  const whole = foreignDump('shop-10.0-win-x64-heap.dmp').path;
  const cut = cutCopy(whole, (size) => size * 0.99);
  const { status, stdout, stderr } = await runSos([cut, 'dumpheap -stat']);
  // The program keeps a thousand orders.
  expect([status, stdout]).toEqual([4, expect.stringMatching(/ 1,000 +64,000 /)]);
  expect(stderr).toContain('bytes of it cannot be read. The file is truncated.');
  expect(stderr).not.toContain('method table');
  expect((await runSos(['triage', cut])).stdout).toContain('Signature: deadlock');
});

it.skipIf(!hasDotnet)('a gcore that has lost its notes gives the same heap, with the names', async () => {
  const gcore = freshFixture('objects+gcore');
  const { session } = await openProcess(gcore.path, 'builtin');
  onTestFinished(() => session.close());
  const endOfMemory = Math.max(...session.dump.ranges.map(({ start, end, fileOffset }) => fileOffset + end - start));
  const heapOf = (dump: string) => runSos([dump, '--binaries', gcore.binaries!, 'dumpheap -stat']);
  const { status, stdout, stderr } = await heapOf(cutCopy(gcore.path, () => endOfMemory));
  expect([status, stderr]).toEqual([4, expect.stringContaining('its list of threads')]);
  expect(stdout).toContain('Everything');
  expect(stdout).toBe((await heapOf(gcore.path)).stdout);
});

describe("damage to the runtime's structures", () => {
  type Patch = [address: number, value: number | Uint8Array];
  const u32 = (value: number) => new Uint8Array(Uint32Array.of(value).buffer);
  const largest = (clr: any) =>
    clr.heap.segments().toSorted((a: any, b: any) => b.end - b.start - (a.end - a.start))[0];

  it.each<[string, string, (clr: any, at: (field: string) => number) => Patch, string]>([
    [
      'a ring of threads',
      'clrthreads',
      ({ access, memory }, at) => {
        const [first, second] = access.threads.list().map(({ address }: any) => address + at('Thread.LinkNext'));
        return [second, memory.pointer(first)];
      },
      'the list of threads is damaged',
    ],
    [
      'an empty list of assemblies',
      'eeheap -loader',
      ({ access }, at) => [
        access.modules.domain().address + at('AppDomain.DomainAssemblyList') + at('ArrayListBase.Count'),
        u32(0),
      ],
      'the list of assemblies is damaged',
    ],
    [
      'a ring of regions',
      'dumpheap -stat',
      (clr, at) => [largest(clr).address + at('HeapSegment.Next'), largest(clr).address],
      'the list of GC segments is damaged',
    ],
    [
      'a region that ends before it starts',
      'dumpheap -stat',
      (clr, at) => [largest(clr).address + at('HeapSegment.Mem'), largest(clr).reservedEnd],
      'has impossible bounds',
    ],
    [
      'a region of a terabyte',
      'dumpheap -stat -live',
      (clr, at) => [largest(clr).address + at('HeapSegment.Mem'), largest(clr).start - 2 ** 40],
      'has impossible bounds',
    ],
    [
      'a type that is its own base',
      `dumpobj ${everything.address}`,
      (_, at) => [Number(everything.methodTable) + at('MethodTable.ParentMethodTable'), Number(everything.methodTable)],
      'form a cycle',
    ],
    [
      'a class that counts more fields than it has',
      `dumpobj ${everything.address}`,
      ({ access }, at) => [
        access.types.tables.eeClass(Number(everything.methodTable)) + at('EEClass.NumStaticFields'),
        Uint8Array.of(0xff, 0xff),
      ],
      'the list of fields of the type',
    ],
    [
      'a type of four gigabytes',
      'dumpheap -stat -live',
      (_, at) => [Number(everything.methodTable) + at('MethodTable.BaseSize'), u32(0xffff_fff0)],
      `the object at ${everything.address} has no valid method table`,
    ],
    [
      'an array of two billion elements',
      `dumparray ${intArray.address}`,
      () => [Number(intArray.address) + 8, u32(0x7fff_ffff)],
      'has an impossible length of 2147483647',
    ],
    [
      'an array whose dimensions do not give its length',
      `dumparray ${facts.objects.rank2Array.address}`,
      () => [Number(facts.objects.rank2Array.address) + 16, u32(0)],
      'has dimensions that do not give its length',
    ],
    [
      'a string of a billion characters',
      `dumpobj ${facts.objects.longString.address}`,
      () => [Number(facts.objects.longString.address) + 8, u32(0x3fff_ffff)],
      'has an impossible length',
    ],
  ])('is named, with status 4: %s', async (_, command, patch, words) => {
    const { clr, session } = await openProcess(path, 'builtin');
    onTestFinished(() => session.close());
    const damaged = await patchedDump(path, [patch(clr, (field) => (clr.access as any).structs.offset(field))]);
    expect(await runSos([damaged, command])).toMatchObject({ status: 4, stderr: expect.stringContaining(words) });
  });
});

it('a class of .NET 8 that counts four billion fields is damaged', async () => {
  const old = committedFixture('objects-net8');
  const { address, methodTable } = old.facts.objects.everything;
  const { clr, session } = await openProcess(old.path, 'builtin');
  onTestFinished(() => session.close());
  const { structs, types } = clr.access as any;
  const eeClass = types.tables.eeClass(Number(methodTable));
  const count = eeClass + structs.u8(eeClass, 'EEClass.FixedSize') + structs.offset('EEClassCounts.NumStaticFields');
  const damaged = await patchedDump(old.path, [[count, new Uint8Array(4).fill(0xff)]]);
  expect(await runSos([damaged, `dumpobj ${address}`])).toMatchObject({
    status: 4,
    stderr: expect.stringContaining('is damaged'),
  });
});

it("a ring in a bucket of a module's table of types ends", () => {
  const [buckets, entry] = [0x1000, 0x2000];
  const memory = { u8: () => 0, pointer: (address: number) => (address === buckets ? 1 : entry) };
  const structs: any = { memory, pointer: (_: number, field: string) => (field.endsWith('Buckets') ? buckets : entry) };
  const values = hashTableValues(structs, 'Table', 0);
  expect(values.next().value).toBe(entry);
  expect(() => values.next()).toThrow('is damaged');
});

it('an address just below null is shown as the process would have it', () => {
  expect(new MissingMemoryError(-8).message).toContain('at 0xfffffffffffffff8');
});

it('ip2md cannot tell what is in a page that the dump lacks', async () => {
  expect(await runSos([path, 'ip2md 123456780000'])).toMatchObject({
    status: 4,
    stderr: expect.stringContaining('the dump lacks the memory at 0x123456780000'),
  });
  expect((await runSos([path, 'ip2md 0'])).status).toBe(1);
});

it('a PDB of the right name but another build gives no lines, and is named', async () => {
  const stacks = committedFixture('stacks');
  const folder = scratchFolder();
  copyFileSync(join(stacks.binaries!, 'Stacks.dll'), join(folder, 'Stacks.dll'));
  copyFileSync(join(binaries!, 'Objects.pdb'), join(folder, 'Stacks.pdb'));
  expect((await runSos([stacks.path, '--binaries', stacks.binaries!, 'clrstack'])).stdout).toContain('Program.cs @');
  const { stdout, stderr } = await runSos([stacks.path, '--binaries', folder, 'clrstack']);
  expect(stdout).not.toContain('Program.cs @');
  expect(stderr).toContain(`${join(folder, 'Stacks.pdb')} is not the build`);
});
