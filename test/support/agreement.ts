// Holds the builtin engine's reading of a dump against the DAC's.
import { expect } from 'vitest';
import type { DataAccess } from '../../src/dac/access/data-access.js';
import { readRuntimeVersion } from '../../src/dac/target/runtime-version.js';
import type { ManagedProcess } from '../../src/heap/managed-process.js';
import { walkHeap } from '../../src/heap/walk/heap-walk.js';

export function expectSameRuntime(ours: DataAccess, theirs: DataAccess): void {
  const same = (ask: (access: DataAccess) => unknown) => expect(ask(ours)).toEqual(ask(theirs));
  same(({ gc }) => gc.layout());
  same(({ gc }) => gc.allocationContexts().toSorted((a, b) => a.pointer - b.pointer));
  same(({ threads }) => [threads.list(), threads.store()]);
  same(({ types }) => types.wellKnown());
  // The DAC does not tell where the metadata of an emitted module is, nor, from .NET 11, the system domain.
  same(({ modules }) =>
    modules.list().map((it) => (it.isDynamic ? { ...it, metadataAddress: 0, metadataSize: 0 } : it)),
  );
  same(({ modules }) => modules.list().map(({ address }) => modules.loaderTables(address)));
  same(({ modules }) => ({
    ...modules.domain(),
    ...(theirs.modules.domain().systemDomain ? {} : { systemDomain: 0 }),
  }));
}

/** For every type on the heap, and all that they derive from. */
export function expectSameTypes(clr: ManagedProcess, theirs: DataAccess): void {
  const ours = clr.access;
  const instances = new Map<number, number>();
  for (const { count, types, addresses } of walkHeap(clr))
    for (let i = 0; i < count; i++) instances.set(types[i], addresses[i]);
  const types = new Set(clr.types.all.filter(({ isFree }) => !isFree).flatMap(({ hierarchy }) => hierarchy));
  expect(types.size).toBeGreaterThan(100);
  // Before .NET 9, the DAC cannot find the statics of a collectible type.
  const findsCollectibleStatics = /^(9|1\d)\./.test(readRuntimeVersion(clr.target, ours)!.product);

  for (const { methodTable, name, index, isArray } of types) {
    const same = (ask: (access: DataAccess) => unknown) => expect(ask(ours), name).toEqual(ask(theirs));
    same(({ types }) => [types.type(methodTable), types.name(methodTable), types.loadContext(methodTable)]);
    if (isArray && instances.has(index)) same(({ types }) => types.array(methodTable, instances.get(index)!));
    const fields = theirs.types.fields(methodTable);
    // The DAC finds the type of fewer fields, and gives the shared form of a generic class where we give the exact one.
    const comparable = (field: any, at: number) => ({
      ...field,
      typeMethodTable: fields[at]?.typeMethodTable && ours.types.type(field.typeMethodTable)?.canonical,
    });
    same(({ types }) => types.fields(methodTable).map(comparable));
    if (!findsCollectibleStatics && ours.types.type(methodTable)!.isCollectible) continue;
    if (fields.some(({ storage }) => storage === 'static'))
      same(({ types }) => [types.staticBases(methodTable), types.isInitialized(methodTable)]);
    if (fields.some(({ storage }) => storage === 'threadStatic')) {
      for (const { address } of ours.threads.list()) same(({ types }) => types.threadStaticBases(methodTable, address));
    }
  }
}
