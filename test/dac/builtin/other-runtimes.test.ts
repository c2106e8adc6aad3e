import { describe, expect, it, onTestFinished } from 'vitest';
import { openBuiltinEngine } from '../../../src/dac/builtin/builtin-engine.js';
import { DESCRIPTOR_EXPORT } from '../../../src/dac/layout/descriptor.js';
import { descriptorFromFile, descriptorInDump } from '../../../src/dac/target/find-descriptor.js';
import net9LinuxX64 from '../../../src/dac/layout/generated/9-linux-x64.js';
import { findExport } from '../../../src/images/module-image.js';
import { Memory } from '../../../src/minidump/memory.js';
import { asciiOnly, parseAddresses, parseStatRows } from '../../support/dotnet-dump-tables.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { foreignDump } from '../../support/foreign.js';
import { openProcess } from '../../support/open-process.js';
import { patchedDump } from '../../support/patched-dump.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';
import { expectValue } from '../../support/value-facts.js';

async function targetOf(path: string) {
  const { session, clr } = await openProcess(path, 'builtin');
  onTestFinished(() => session.close());
  return clr.target;
}

describe('the committed dump of .NET 8', () => {
  const { path, facts, answer } = committedFixture('objects-net8');

  it('has the objects that dotnet-dump lists', async () => {
    const numbers = (text: string) => parseStatRows(text).map((row) => ({ ...row, name: '' }));
    const stat = await sosText(path, 'dumpheap -stat');
    expect(numbers(stat)).toEqual(numbers(answer('dumpheap -stat')));
    const ours = (text: string) => parseStatRows(asciiOnly(text)).filter(({ name }) => name.includes('Objects.'));
    expect(ours(stat)).toEqual(ours(answer('dumpheap -stat')));
    expect(parseAddresses(await sosText(path, 'dumpheap -gen 2 -short'))).toEqual(
      parseAddresses(answer('dumpheap -gen gen2 -short')),
    );
  });

  it.each(Object.keys(facts.statics))('has the %s statics that the program reported', async (kind) => {
    const { fields } = await sosJson(path, `dumpclass ${facts.statics[kind].methodTable}`);
    for (const [name, fact] of Object.entries(facts.statics[kind].fields))
      expectValue(
        fields.find((field: any) => field.name === name),
        fact,
        name,
      );
  });
});

describe('a Windows heap dump', () => {
  it('opens with no coreclr.dll to name its exports', async () => {
    const { path, answer } = foreignDump('shop-10.0-win-x64-heap.dmp');
    const target = await targetOf(path);
    const { types } = openBuiltinEngine({ ...target, memory: new Memory(target.dump.memory, target.dump.pointerSize) });
    const strings = parseStatRows(answer('dumpheap -stat')).find(({ name }) => name === 'System.String')!;
    expect(types.wellKnown().string).toBe(strings.methodTable);
  });
});

describe.skipIf(!hasDotnet)('a descriptor', () => {
  it("is read from the runtime's file when the dump lacks it", async () => {
    const target = await targetOf(freshFixture('objects@9.0').path);
    expect(descriptorInDump(target)).toBeUndefined();
    const { structs, globals } = descriptorFromFile(target)!;
    const carried = net9LinuxX64();
    const slot = findExport(target.memory, target.runtimeModule, 'g_dacTable')! + carried.dacTableSlots!.AppDomain * 8;
    expect(structs).toEqual(carried.structs);
    expect(globals.AppDomain).toBe(target.memory.pointer(slot));
  });

  it.each([
    ['an unknown contract', '"RuntimeTypeSystem":"c1"', '"RuntimeTypeSystem":"c7"'],
    ['an unknown version', '"11.0.0"', '"12.0.0"'],
  ])('with %s is refused, and auto takes the DAC', async (_, known, unknown) => {
    const { path } = freshFixture('objects@11.0');
    const { memory, runtimeModule } = await targetOf(path);
    const header = findExport(memory, runtimeModule, DESCRIPTOR_EXPORT)!;
    const json = memory.pointer(header + 16);
    const at = memory.bytes(json, memory.u32(header + 12)).indexOf(known);
    expect(at).toBeGreaterThan(0);
    const patched = await patchedDump(path, [[json + at, Buffer.from(unknown)]]);

    const { status, stderr } = await runSos([patched, '--engine', 'builtin', 'dumpheap -stat']);
    expect([status, stderr]).toEqual([3, expect.stringContaining('is another version')]);
    expect((await sosJson(patched, 'eeversion')).engine).toBe('dac');
  });
});

describe.skipIf(!hasDotnet)('the async continuations of .NET 11', () => {
  it('are walked and named as by the DAC', async () => {
    const { path } = freshFixture('continuations');
    const stat = await sosText(path, 'dumpheap -stat', '--engine', 'builtin');
    expect(stat).toMatch(/ Continuation_\d+_\d+_\d+/);
    expect(stat).toBe(await sosText(path, 'dumpheap -stat', '--engine', 'dac'));
  });
});
