import { describe, expect, it, onTestFinished } from 'vitest';
import { walkHeap } from '../../../src/heap/walk/heap-walk.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';

async function bothEngines(name: string) {
  const { path } = freshFixture(name);
  const [builtin, dac] = [await openProcess(path, 'builtin'), await openProcess(path, 'dac')];
  onTestFinished(async () => void (await Promise.all([builtin.session.close(), dac.session.close()])));
  return { clr: builtin.clr, ours: builtin.clr.access, theirs: dac.clr.access };
}

describe.skipIf(!hasDotnet)('the builtin engine against the DAC', () => {
  it.each(['objects-full', 'objects-server', 'objects-segments', 'outside'])(
    'reads the same GC, threads and modules on %s',
    async (name) => {
      const { ours, theirs } = await bothEngines(name);
      const byPointer = (a: any, b: any) => a.pointer - b.pointer;
      expect(ours.gc.layout()).toEqual(theirs.gc.layout());
      expect(ours.gc.allocationContexts().toSorted(byPointer)).toEqual(
        theirs.gc.allocationContexts().toSorted(byPointer),
      );
      expect(ours.threads.list()).toEqual(theirs.threads.list());
      expect(ours.types.wellKnown()).toEqual(theirs.types.wellKnown());
      // The DAC does not tell where the metadata of an emitted module is.
      const comparable = (module: any) =>
        module.isDynamic ? { ...module, metadataAddress: 0, metadataSize: 0 } : module;
      expect(ours.modules.list().map(comparable)).toEqual(theirs.modules.list().map(comparable));
    },
  );

  it.each(['objects-server', 'outside'])(
    'reads the same types, fields and statics for every type on the heap of %s',
    async (name) => {
      const { clr, ours, theirs } = await bothEngines(name);
      const instances = new Map<number, number>();
      for (const { count, types, addresses } of walkHeap(clr))
        for (let i = 0; i < count; i++) instances.set(types[i], addresses[i]);
      const types = new Set(clr.types.all.filter(({ isFree }) => !isFree).flatMap(({ hierarchy }) => hierarchy));
      expect(types.size).toBeGreaterThan(100);

      for (const { methodTable, name, index, isArray } of types) {
        const same = (ask: (access: typeof ours) => unknown) => expect(ask(ours), name).toEqual(ask(theirs));
        same(({ types }) => [types.type(methodTable), types.name(methodTable)]);
        if (isArray) same(({ types }) => types.array(methodTable, instances.get(index)!));
        const fields = theirs.types.fields(methodTable);
        // The DAC finds the type of fewer fields, and gives the shared form of a generic class where we give the exact one.
        const sharedForm = (type: number) => ours.types.type(type)?.canonical;
        const comparable = (field: any, at: number) => ({
          ...field,
          typeMethodTable: fields[at]?.typeMethodTable && sharedForm(field.typeMethodTable),
        });
        same(({ types }) => types.fields(methodTable).map(comparable));
        if (fields.some(({ storage }) => storage === 'static'))
          same(({ types }) => [types.staticBases(methodTable), types.isInitialized(methodTable)]);
        if (fields.some(({ storage }) => storage === 'threadStatic')) {
          for (const { address } of ours.threads.list())
            same(({ types }) => types.threadStaticBases(methodTable, address));
        }
      }
    },
  );
});
