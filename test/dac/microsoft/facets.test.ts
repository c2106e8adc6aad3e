import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { DataError } from '../../../src/common/errors.js';
import type { DataAccess } from '../../../src/dac/access/data-access.js';
import type { StaticBases } from '../../../src/dac/access/types.js';
import { openDacEngine } from '../../../src/dac/microsoft/dac-engine.js';
import { committedDac, openTarget } from '../../support/dac.js';
import { asciiOnly, parseFields, parseLabels, parseStatRows } from '../../support/dotnet-dump-tables.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, type Fixture, freshFixture } from '../../support/fixtures.js';

const hex = (digits: string) => parseInt(digits, 16);
const GROUP_GENERATIONS = { gen0: 'gen0', gen1: 'gen1', gen2: 'gen2', loh: 'loh', poh: 'poh', frozen: 'foh' };

/** Opens the engine around the tests of a `describe`. */
function useEngine(load: () => Fixture & { gzipPath?: string }) {
  const opened = {} as Fixture & { dac: DataAccess; target: Awaited<ReturnType<typeof openTarget>> };
  beforeAll(async () => {
    const fixture = load();
    const target = await openTarget(fixture.gzipPath ?? fixture.path);
    Object.assign(opened, fixture, { target, dac: openDacEngine(target, { binaryDirectories: [] }) });
  });
  afterAll(() => {
    opened.dac?.close();
    opened.target?.close();
  });
  return opened;
}

function describeHeap(opened: ReturnType<typeof useEngine>, mode: { server: boolean; regions: boolean }) {
  const segments = () => opened.dac.gc.layout().heaps.flatMap((heap) => heap.segments);

  it('tells the mode of the GC', () => {
    const layout = opened.dac.gc.layout();
    expect(layout).toMatchObject({ ...mode, structuresValid: true });
    expect(layout.heaps).toHaveLength(Number(/Number of GC Heaps: (\d+)/.exec(opened.answer('eeheap -gc'))![1]));
  });

  it('lists the segments of eeheap', () => {
    const printed = [...opened.answer('eeheap -gc').matchAll(/^ +((?:[0-9a-f]{12,16} +){4})/gm)];
    const expected = printed.map(([, row]) => row.trim().split(/ +/).map(hex).join());
    const actual = segments().map(({ address, start, end, committedEnd }) =>
      [address, start, end, committedEnd].join(),
    );
    expect(actual.sort()).toEqual(expected.sort());
  });

  it("puts the program's objects in their generations", () => {
    const all = segments();
    const generationOf = (address: number) => {
      const { generation, ephemeral } = all.find(({ start, end }) => start <= address && address < end)!;
      if (!ephemeral || address < ephemeral.gen1Start) return generation;
      return address < ephemeral.gen0Start ? 'gen1' : 'gen0';
    };
    for (const [group, generation] of Object.entries(GROUP_GENERATIONS)) {
      expect(new Set(opened.facts.groups[group].addresses.map(Number).map(generationOf))).toEqual(
        new Set([generation]),
      );
    }
  });

  it('lists the threads and allocation contexts of clrthreads', () => {
    const row = /^ *\d+ +(\d+) +(\w+) (\w{16}) +(\w+) (\w+) +(\w{16}):(\w{16})/gm;
    const expected = [...opened.answer('clrthreads').matchAll(row)].map((cells) => ({
      managedId: Number(cells[1]),
      osId: hex(cells[2]),
      address: hex(cells[3]),
      state: hex(cells[4]),
      isCooperative: cells[5] === 'Cooperative',
      allocationPointer: hex(cells[6]),
      allocationLimit: hex(cells[7]),
    }));
    expect(opened.dac.threads.list()).toEqual(expected);
    expect(opened.dac.gc.allocationContexts()).toEqual(
      expected
        .filter((thread) => thread.allocationPointer !== 0)
        .map((thread) => ({ pointer: thread.allocationPointer, limit: thread.allocationLimit })),
    );
  });
}

describe.skipIf(!committedDac)('the dac engine on a gzipped heap dump', () => {
  const opened = useEngine(() => committedFixture('objects'));
  const methodTableOf = (name: string) => Number(opened.facts.objects[name].methodTable);

  /** Holds the ints and references among a type's statics against what the program saw. */
  function expectStatics({ methodTable, fields }: any, { gc, nonGc }: StaticBases) {
    const records = opened.dac.types.fields(Number(methodTable));
    const { memory } = opened.target;
    expect.hasAssertions();
    for (const field of Object.values<any>(fields)) {
      const { offset } = records.find(({ token }) => token === field.token)!;
      if (field.type === 'System.Int32') expect(memory.i32(nonGc + offset)).toBe(Number(field.value));
      if ('address' in field) expect(memory.pointer(gc + offset)).toBe(Number(field.address));
    }
  }

  describeHeap(opened, { server: false, regions: true });

  it('names the types as dumpheap -stat does, and keeps letters outside ASCII', () => {
    const { types } = opened.dac;
    const rows = parseStatRows(opened.answer('dumpheap -stat'));
    // dotnet-dump rewrites the names of generic types.
    for (const { methodTable, name } of rows.filter((row) => !row.name.includes('<'))) {
      expect(asciiOnly(types.name(methodTable)!)).toBe(name);
    }
    for (const name of ['genericOfGeneric', 'nestedGeneric', 'genericStructArray']) {
      const printed = parseLabels(opened.answer(`dumpobj ${opened.facts.objects[name].address}`));
      expect(types.name(methodTableOf(name))).toBe(printed.Name);
    }
    expect(types.name(methodTableOf('latinName'))).toBe('Objects.Größe');
    expect(types.name(methodTableOf('japaneseName'))).toBe('Objects.注文');
  });

  it('describes types as dumpmt does', () => {
    for (const { methodTable, token } of Object.values<any>(opened.facts.types)) {
      const printed = parseLabels(opened.answer(`dumpmt ${methodTable}`));
      expect(opened.dac.types.type(Number(methodTable))).toMatchObject({
        token,
        parent: hex(printed.Parent),
        module: hex(printed.Module),
        containsPointers: printed['Has GC Pointers'] === 'true',
        methodCount: Number(printed['Number of Methods']),
        interfaceCount: Number(printed['Number of IFaces in IFaceMap']),
      });
    }
  });

  it('tells sizes, shared instantiations, collectible types and load contexts', () => {
    const { types } = opened.dac;
    const { string, free } = types.wellKnown();
    expect(string).toBe(Number(opened.facts.types.string.methodTable));
    expect(types.type(string)).toMatchObject({ baseSize: 22, componentSize: 2, canonical: string });
    expect(types.type(free)).toMatchObject({ baseSize: 24, componentSize: 1 });
    expect(types.name(types.type(methodTableOf('genericOfString'))!.canonical)).toContain('System.__Canon');
    expect(types.type(methodTableOf('collectible'))!.isCollectible).toBe(true);
    const printed = parseLabels(opened.answer(`dumpmt ${opened.facts.objects.collectible.methodTable}`));
    expect(types.loadContext(methodTableOf('collectible'))).toBe(hex(printed.AssemblyLoadContext));
  });

  it('answers for the free type without asking the DAC what crashes it', () => {
    const { types } = opened.dac;
    const { free } = types.wellKnown();
    expect([types.loadContext(free), types.fields(free), types.staticBases(free)]).toEqual([
      0,
      [],
      { gc: 0, nonGc: 0 },
    ]);
  });

  it('takes no other address for a type or a module', () => {
    const object = Number(opened.facts.objects.everything.address);
    const inside = Array.from({ length: 60 }, (_, index) => object + index * 8);
    for (const address of [0, 8, 0x1234_5678, 2 ** 63, 2 ** 64, methodTableOf('everything') + 1, ...inside]) {
      expect(opened.dac.types.type(address)).toBeUndefined();
      expect(opened.dac.modules.module(address)).toBeUndefined();
    }
    expect(() => opened.dac.types.fields(object)).toThrow(DataError);
  });

  it('lists the fields of dumpobj, each with the type that declares it', () => {
    const chain = ['integers', 'primitives', 'everything'].map((name) => Number(opened.facts.types[name].methodTable));
    const printed = parseFields(opened.answer(`dumpobj ${opened.facts.objects.everything.address}`));
    expect(chain.flatMap((type) => opened.dac.types.fields(type))).toMatchObject(
      printed.map(({ token, offset, methodTable }) => ({
        token,
        offset: offset - 8,
        typeMethodTable: methodTable,
        storage: 'instance',
      })),
    );
  });

  it('describes arrays, also those of pointers, which the DAC refuses', () => {
    const { objects } = opened.facts;
    const arrayOf = (name: string) => opened.dac.types.array(methodTableOf(name), Number(objects[name].address));
    for (const name of Object.keys(objects).filter((it) => objects[it].elements && it !== 'pointerArray')) {
      const printed = parseLabels(opened.answer(`dumparray ${objects[name].address}`));
      expect(arrayOf(name), name).toMatchObject({
        rank: objects[name].lengths.length,
        elementMethodTable: hex(printed['Element Methodtable']),
      });
    }
    expect(arrayOf('pointerArray')).toMatchObject({ rank: 1, elementType: 0x0f });
    expect(() => arrayOf('everything')).toThrow(DataError);
  });

  it('finds statics, those of each instantiation too', () => {
    const { types } = opened.dac;
    for (const statics of Object.values<any>(opened.facts.statics)) {
      expectStatics(statics, types.staticBases(Number(statics.methodTable)));
    }
    expect(types.isInitialized(Number(opened.facts.statics.plain.methodTable))).toBe(true);
    expect(types.isInitialized(Number(opened.facts.types.uninitialised.methodTable))).toBe(false);
  });

  it("finds each thread's statics", () => {
    for (const { osId, threadStatics } of opened.facts.threads) {
      const { address } = opened.dac.threads.list().find((thread) => thread.osId === osId)!;
      expectStatics(threadStatics, opened.dac.types.threadStaticBases(Number(threadStatics.methodTable), address));
    }
  });

  it('lists the modules of clrmodules, with their metadata', () => {
    const modules = opened.dac.modules.list();
    const printed = [...opened.answer('clrmodules').matchAll(/^(\w{16}) \w{8} (.*)$/gm)];
    expect(modules).toMatchObject(
      printed.map(([, base, name]) => ({
        imageBase: hex(base),
        path: name.startsWith('/') ? name : '',
        isDynamic: name === '(Dynamic)',
      })),
    );
    expect(modules.slice(0, 2).map(({ layout }) => layout)).toEqual(['mapped', 'flat']);
    expect(opened.target.memory.bytes(modules[1].metadataAddress, 4).toString()).toBe('BSJB');
    expect(opened.dac.modules.module(modules[1].address)).toEqual(modules[1]);
  });
});

describe.skipIf(!hasDotnet).each([
  ['objects-server', { server: true, regions: true }],
  ['objects-segments', { server: false, regions: false }],
])('the dac engine on a fresh dump of %s', (name, mode) => {
  describeHeap(
    useEngine(() => freshFixture(name)),
    mode,
  );
});
