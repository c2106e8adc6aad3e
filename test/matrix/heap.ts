// The GC, types, fields, statics, modules and the runtime's version.
import { describe, expect, it } from 'vitest';
import { openBuiltinEngine } from '../../src/dac/builtin/builtin-engine.js';
import { NO_WHOLE_HEAP } from '../../src/heap/managed-heap.js';
import { Memory } from '../../src/minidump/memory.js';
import { expectSameRuntime, expectSameTypes } from '../support/agreement.js';
import { parseAddresses, parseFields, parseLabels, parseStatRows, parseTotal } from '../support/dotnet-dump-tables.js';
import { expectValue } from '../support/value-facts.js';
import { isWindowsHeap } from './entries.js';
import type { MatrixEntry } from './harness.js';

const GENERATION_OF_GROUP = { gen0: 'gen0', gen1: 'gen1', gen2: 'gen2', loh: 'loh', poh: 'poh' };

const fieldNamed = (result: any, name: string) => result.fields.find((field: any) => field.name === name);

export function heap(entry: MatrixEntry): void {
  describe('heap', () => {
    it(`opens on the ${entry.engine} engine`, async () => {
      expect((await entry.dump('objects').clr()).access.engine).toBe(entry.engine);
    });
    if (!entry.hasHeap) withoutHeap(entry);
    else if (entry.source === 'fresh') againstFacts(entry);
    else againstReferenceText(entry);
  });
}

function withoutHeap(entry: MatrixEntry): void {
  it.each(['dumpheap -stat', 'dumpheap -gen 2 -short'])('%s says that the dump has no whole heap', async (command) => {
    const { status, stderr } = await entry.dump('objects').run(command);
    expect(stderr).toContain(NO_WHOLE_HEAP);
    expect(status).toBe(4);
  });
}

function againstFacts(entry: MatrixEntry): void {
  const dump = () => entry.dump('objects');

  it('tells the version and the mode of the GC', async () => {
    const { version, gc } = await dump().json('eeversion');
    expect(version).toBe(dump().facts.runtime.version);
    expect([parseInt(version), gc.server, gc.regions]).toEqual([entry.major, entry.server, entry.regions]);
  });

  it('finds each group of objects in its generation, and counts it', async () => {
    const rows = parseStatRows(await statisticsOf(entry));
    for (const [group, generation] of Object.entries(GENERATION_OF_GROUP)) {
      const { methodTable, count, type, addresses } = dump().facts.groups[group];
      expect(rows).toContainEqual(expect.objectContaining({ methodTable: Number(methodTable), count, name: type }));
      const listed = parseAddresses(await dump().text(`dumpheap -gen ${generation} -mt ${methodTable} -short`));
      expect(listed.toSorted(), group).toEqual(addresses.map(Number).toSorted());
    }
  });

  // The DAC of .NET 6 and 7 is a process to start for each run, and says less: the sessions above show that it works.
  if (entry.engine === 'dac') return;

  // The writer of a Windows heap dump leaves out the statics that are no references.
  const itWithStatics = it.skipIf(isWindowsHeap(entry));

  itWithStatics('gives every field the value that the program reported', async () => {
    const objects = Object.values<any>(dump().facts.objects).filter(({ fields }) => fields);
    const results = await each(objects.map(({ address }) => `dumpobj ${address}`));
    for (const [index, result] of results.entries()) {
      expect(result.methodTable).toBe(objects[index].methodTable);
      expectFields(result, objects[index].fields);
    }
  });

  itWithStatics('gives statics, and each thread its own thread statics', async () => {
    const { statics, threads } = dump().facts;
    const classes = [threads[0].threadStatics, ...Object.values<any>(statics)];
    const [perThread, ...results] = await each(classes.map(({ methodTable }) => `dumpclass ${methodTable}`));
    results.forEach((result, index) => expectFields(result, classes[index + 1].fields));
    for (const { osId, threadStatics } of threads) {
      for (const [name, fact] of Object.entries(threadStatics.fields)) {
        const value = fieldNamed(perThread, name).threads.find((thread: any) => thread.osId === osId);
        expectValue(value, fact, `${name} of thread ${osId}`);
      }
    }
  });

  if (!entry.hasDac) return sameStatistics(entry);
  if (entry.shows === 'kind') return;

  it('reads the same GC, threads and modules as the DAC', async () => {
    expectSameRuntime((await dump().clr()).access, (await dump().dac()).access);
  });

  if (entry.shows === 'gc') return;

  it('reads the same types, fields and statics as the DAC', async () => {
    expectSameTypes(await dump().clr(), (await dump().dac()).access);
  });

  it('needs no file but the dump', async () => {
    const { target } = await dump().clr();
    const { types, gc } = openBuiltinEngine({
      ...target,
      memory: new Memory(target.dump.memory, target.dump.pointerSize),
    });
    const { methodTable, type } = dump().facts.groups.gen2;
    expect([types.name(Number(methodTable)), gc.layout().heaps.length]).toEqual([type, 1]);
  });

  /** Many commands on one load of the dump. */
  async function each(commands: string[]): Promise<any[]> {
    const text = await dump().text(commands.join(' !'), '--json');
    return text.split(/^(?=\{)/m).map((document) => JSON.parse(document));
  }
}

function expectFields(result: any, facts: object): void {
  for (const [name, fact] of Object.entries(facts))
    expectValue(fieldNamed(result, name), fact, `${result.type}.${name}`);
}

/** A Windows heap dump of .NET 8 lacks the name of the emitted type, so its statistics are partial. */
async function statisticsOf(entry: MatrixEntry): Promise<string> {
  const { status, stdout, stderr } = await entry.dump('objects').run('dumpheap -stat');
  const lacksName = entry.source === 'fresh' && isWindowsHeap(entry) && entry.major === 8;
  expect([status, stderr]).toEqual(lacksName ? [4, expect.stringContaining('some names are missing')] : [0, '']);
  return stdout;
}

function sameStatistics(entry: MatrixEntry): void {
  it('prints the same statistics as dotnet-dump', async () => {
    const [ours, theirs] = [await statisticsOf(entry), entry.dump('objects').answer('dumpheap -stat')];
    // dotnet-dump drops the letters outside ASCII from a name, and has no right name for an emitted type or for T[*].
    const rowsOf = (text: string) =>
      parseStatRows(text).map((row) =>
        /^(Objects|Emitted)\.|^<unknown|\*[>\]]$/.test(row.name) ? { ...row, name: '' } : row,
      );
    expect(rowsOf(ours)).toEqual(rowsOf(theirs));
    expect(parseTotal(ours)).toEqual(parseTotal(theirs));
  });
}

function againstReferenceText(entry: MatrixEntry): void {
  const dump = () => entry.dump('shop');

  it('tells the version', async () => {
    const [fileVersion] = dump().answer('eeversion').split(/\s/);
    expect(await dump().json('eeversion')).toMatchObject({ fileVersion, gc: { server: false } });
  });

  it('lists the same addresses in generation 2', async () => {
    const expected = parseAddresses(dump().answer('dumpheap -gen gen2 -short'));
    expect(expected.length).toBeGreaterThan(1000);
    expect(parseAddresses(await dump().text('dumpheap -gen 2 -short'))).toEqual(expected);
  });

  sameStatistics(entry);

  it('prints the same objects', async () => {
    const commands = dump().commands.filter((command) => command.startsWith('dumpobj '));
    expect(commands).not.toEqual([]);
    const instanceFields = (text: string) =>
      parseFields(text.replace(/ = .*/g, '')).map(({ name, offset, value }) => ({ name, offset, value }));
    for (const command of commands) {
      const [ours, theirs] = [await dump().text(command), dump().answer(command)];
      // On some of these dumps dotnet-dump breaks off after the method table.
      const { Name, MethodTable, Size } = parseLabels(theirs);
      expect(parseLabels(ours)).toMatchObject({ Name, MethodTable, ...(Size && { Size }) });
      expect(instanceFields(ours)).toEqual(expect.arrayContaining(instanceFields(theirs)));
    }
  });

  it('finds what the program put in its statics and thread statics', async () => {
    const clr = await dump().clr();
    const shop = clr.access.modules.list().find(({ path }) => path.endsWith('Shop.dll'))!;
    const program = clr.access.modules
      .loadedTypes(shop.address)
      .find(({ methodTable }) => clr.access.types.name(methodTable) === 'Shop.Program')!;
    const result = await dump().json(`dumpclass ${program.methodTable.toString(16)}`);
    const instancesOf = async (type: string) => parseAddresses(await dump().text(`dumpheap -type ${type} -short`));
    const scratches = fieldNamed(result, 't_scratch').threads.flatMap(({ value }: any) => Number(value) || []);
    expect([Number(fieldNamed(result, 's_receipt').value)]).toEqual(await instancesOf('Shop.Receipt'));
    expect(scratches).toEqual(await instancesOf('Shop.Scratch'));
    expect(scratches).toHaveLength(1);
  });
}
